package heartbeat

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/meshntf/meshntf/internal/sys/watch"
)

const timeout = 10 * time.Minute

// follow runs a job under a simulated clock, and returns the monitor's verdict and when it came.
func follow(t *testing.T, m Monitor, job func(ctx context.Context, s Sender)) (stall *Stall, after time.Duration) {
	m.Dir, m.Timeout = t.TempDir(), timeout
	synctest.Test(t, func(t *testing.T) {
		ctx, end := context.WithCancel(t.Context())
		began := time.Now()
		go func() {
			defer end()
			job(ctx, m.Sender())
		}()
		errors.As(m.Watch(ctx), &stall)
		after = time.Since(began)
		end()
	})
	return stall, after
}

// bundle lasts for some minutes, or until ctx ends, and calls work in each.
func bundle(ctx context.Context, s Sender, stage string, minutes int, work func()) {
	s.Stage = stage
	defer s.Start(ctx)()
	for range minutes {
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Minute):
			work()
		}
	}
}

func idle() {}

func TestASlowJobThatWorksIsLeftAlone(t *testing.T) {
	stall, after := follow(t, Monitor{}, func(ctx context.Context, s Sender) {
		bundle(ctx, s, "long", 45, watch.Step)
		for range 10 {
			bundle(ctx, s, "short", 4, idle)
		}
	})
	if stall != nil || after != 85*time.Minute {
		t.Errorf("got %v after %v", stall, after)
	}
}

func TestAStallNamesItsStage(t *testing.T) {
	stall, after := follow(t, Monitor{}, func(ctx context.Context, s Sender) {
		// The lengths differ, since a file's time does not follow the simulated clock.
		bundle(ctx, s, "working", 15, watch.Step)
		bundle(ctx, s, "over at once", 0, idle)
		bundle(ctx, s, "stuck", 100, idle)
	})
	if stall == nil || stall.Stage != "stuck" || after < 25*time.Minute || after > 27*time.Minute {
		t.Errorf("got %v after %v", stall, after)
	}
}

func TestAJobThatNeverBeginsStallsUnlessItMayBeQueued(t *testing.T) {
	queued := func(ctx context.Context, _ Sender) { bundle(ctx, Sender{}, "", 100, idle) }
	if stall, after := follow(t, Monitor{}, queued); stall == nil || stall.Stage != "" || after != timeout {
		t.Errorf("got %v after %v", stall, after)
	}
	if stall, _ := follow(t, Monitor{AwaitsFirst: true}, queued); stall != nil {
		t.Errorf("a queued job gave %v", stall)
	}
}

func TestComputingWithoutStepsIsProgress(t *testing.T) {
	earlier := measure()
	later := earlier
	for later.processor < earlier.processor+10*time.Millisecond {
		later = measure()
	}
	later.at = earlier.at.Add(100 * time.Millisecond)
	if !later.isProgressSince(earlier) {
		t.Error("a tenth of a core is no progress")
	}
	later.at = earlier.at.Add(time.Minute)
	if later.isProgressSince(earlier) {
		t.Error("an idle process makes progress")
	}
}
