package main

import (
	"fmt"
	"time"
)

// pace estimates the time that a phase has left, from its speed since its first report.
type pace struct {
	phase string
	began time.Time
	// first and last are the work that was done at the first report and at the latest.
	first, last int64
}

// left takes a report, and returns 0 until the phase has run long enough to tell.
func (p *pace) left(phase string, done, total int64, now time.Time) time.Duration {
	const longEnough = time.Second
	if phase != p.phase || done < p.last {
		*p = pace{phase: phase, began: now, first: done}
	}
	p.last = done
	elapsed := now.Sub(p.began)
	if elapsed < longEnough || done == p.first {
		return 0
	}
	return time.Duration(min(float64(elapsed)*float64(total-done)/float64(done-p.first), 1<<62))
}

// timeLeft ends a line of progress. It is empty for less than a second.
func timeLeft(qualifier string, left time.Duration) string {
	switch {
	case left < time.Second:
		return ""
	case left < 100*time.Second:
		return fmt.Sprintf("; %s %.0f s left", qualifier, left.Seconds())
	case left < 100*time.Minute:
		return fmt.Sprintf("; %s %.0f min left", qualifier, left.Minutes())
	}
	return fmt.Sprintf("; %s %.1f h left", qualifier, left.Hours())
}
