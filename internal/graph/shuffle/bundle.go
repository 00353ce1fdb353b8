package shuffle

import (
	"context"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/metrics"

	"github.com/meshntf/meshntf/internal/graph/heartbeat"
)

// bundle is what the senders of one bundle share. They all run on its goroutine.
type bundle struct {
	// emitted counts the bytes of the elements that were not spilled.
	emitted int64
	senders int
	end     func()
}

// bundles has those that are under way, by their store of metrics: all that Beam shows a DoFn of its bundle.
var bundles sync.Map

// join returns the bundle of a DoFn's context, and begins it for the first sender.
func join(ctx context.Context, beats heartbeat.Sender) *bundle {
	id := metrics.GetStore(ctx)
	found, isBegun := bundles.LoadOrStore(id, &bundle{})
	b := found.(*bundle)
	b.senders++
	if isBegun {
		return b
	}
	stopBeats := beats.Start(ctx)
	// A bundle that fails is not told so.
	stopWaiting := context.AfterFunc(ctx, func() { bundles.Delete(id) })
	b.end = func() {
		stopWaiting()
		bundles.Delete(id)
		stopBeats()
	}
	return b
}

// leave ends the bundle after its last sender.
func (b *bundle) leave() {
	b.senders--
	if b.senders == 0 {
		b.end()
	}
}
