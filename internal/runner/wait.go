package runner

import (
	"context"
	"time"
)

// gracePeriod bounds one step of cleaning up after an interrupt. Cloud Run
// kills a task ten seconds after it asks it to stop.
const gracePeriod = 5 * time.Second

// withGrace returns a context that ends gracePeriod after ctx.
func withGrace(ctx context.Context) (context.Context, context.CancelFunc) {
	extended, cancel := context.WithCancel(context.WithoutCancel(ctx))
	unwatch := context.AfterFunc(ctx, func() { time.AfterFunc(gracePeriod, cancel) })
	return extended, func() {
		unwatch()
		cancel()
	}
}

// backoff makes pauses that grow by half, from a tenth of a second to ten seconds.
type backoff struct{ last time.Duration }

func (b *backoff) sleep(ctx context.Context) error {
	b.last = min(max(b.last*3/2, 100*time.Millisecond), 10*time.Second)
	return sleep(ctx, b.last)
}

func sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pause):
		return nil
	}
}
