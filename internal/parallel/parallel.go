// Package parallel spreads numbered tasks over goroutines.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Threads resolves a thread setting: zero means every core.
func Threads(setting int) int {
	if setting > 0 {
		return setting
	}
	return runtime.GOMAXPROCS(0)
}

// For calls do once for each task in [0, tasks) and waits for all of them.
// Calls with the same worker, which is below Threads(threads), never overlap.
func For(threads, tasks int, do func(worker, task int)) {
	var next atomic.Int64
	work := func(worker int) {
		for task := int(next.Add(1)) - 1; task < tasks; task = int(next.Add(1)) - 1 {
			do(worker, task)
		}
	}
	var others sync.WaitGroup
	for worker := 1; worker < min(Threads(threads), tasks); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
}

// Span returns the part-th of parts nearly equal ranges of [0, n).
func Span(n, parts, part int) (lo, hi int) {
	return n * part / parts, n * (part + 1) / parts
}
