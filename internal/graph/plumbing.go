package graph

import (
	"cmp"
	"context"
	"reflect"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/exec"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/typex"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/meshntf/meshntf/internal/runner"
	"github.com/meshntf/meshntf/internal/storage/wire"
)

// Emit is the emitter of every stage.
type Emit = func(int64, *Message)

// Next is the iterator over a group.
type Next = func(**Message) bool

// The names of the Beam counters.
const (
	BytesShuffled = "bytes_shuffled"
	BytesRead     = "bytes_read"
	CacheHits     = "cache_hits"
	CacheMisses   = "cache_misses"
)

var (
	bytesShuffled = beam.NewCounter(runner.Namespace, BytesShuffled)
	bytesRead     = beam.NewCounter(runner.Namespace, BytesRead)
	cacheHits     = beam.NewCounter(runner.Namespace, CacheHits)
	cacheMisses   = beam.NewCounter(runner.Namespace, CacheMisses)
)

// CountRead records bytes that a DoFn read from the store.
func CountRead(ctx context.Context, bytes int64) { bytesRead.Inc(ctx, bytes) }

func init() {
	register.Iter1[*Message]()
	exec.RegisterEmitter(reflect.TypeFor[Emit](), func(next exec.ElementProcessor) exec.ReusableEmitter {
		return &forgetfulEmitter{next: next}
	})
}

// forgetfulEmitter replaces Beam's, which holds on to its last element until the worker ends.
// With a stage for every iteration, that would keep every iteration's factors.
type forgetfulEmitter struct {
	next  exec.ElementProcessor
	ctx   context.Context
	blank exec.FullValue
}

func (e *forgetfulEmitter) Init(ctx context.Context, pane typex.PaneInfo, windows []typex.Window, at typex.EventTime) error {
	e.ctx, e.blank = ctx, exec.FullValue{Pane: pane, Windows: windows, Timestamp: at}
	return nil
}

func (e *forgetfulEmitter) Value() any {
	return func(key int64, m *Message) {
		element := e.blank
		element.Elm, element.Elm2 = key, m
		if err := e.next.ProcessElement(e.ctx, &element); err != nil {
			panic(err) // as Beam's emitters do; the runner recovers it
		}
		element.Elm2 = nil
	}
}

// Drain returns a group's messages by trial, then by order.
func Drain(ctx context.Context, next Next) []Body {
	var bodies []Body
	var bytes int
	for m := (*Message)(nil); next(&m); {
		bodies, bytes = append(bodies, m.body), bytes+wire.Size(m, codeMessage)
	}
	bytesShuffled.Inc(ctx, int64(bytes))
	slices.SortFunc(bodies, func(a, b Body) int { return cmp.Or(cmp.Compare(a.Trial, b.Trial), cmp.Compare(a.Order, b.Order)) })
	return bodies
}

// Group shuffles collections together.
func Group(s beam.Scope, collections ...beam.PCollection) beam.PCollection {
	return beam.GroupByKey(s, beam.Flatten(s, collections...))
}

// Stage is embedded in the DoFns that need the layout. It is exported so that Beam serializes it.
type Stage struct {
	Spec   *Spec
	layout *Layout
}

// Setup derives the layout on a worker.
func (st *Stage) Setup() (err error) {
	if st.layout == nil {
		st.layout, err = st.Spec.Layout()
	}
	return err
}

func (l *Layout) stage() Stage { return Stage{&l.Spec, l} }
