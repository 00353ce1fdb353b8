package transforms

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	el "github.com/meshntf/meshntf/internal/graph/element"
	"github.com/meshntf/meshntf/internal/graph/layout"
	"github.com/meshntf/meshntf/internal/graph/shuffle"
	st "github.com/meshntf/meshntf/internal/solve/state"
)

func init() {
	beam.RegisterDoFn(&settleFn{})
}

// announce sends an Ending to each of its trial's owners.
func announce(l *layout.Layout, ending el.Ending, emit el.Emit[el.Ending]) {
	for rowBlock := range l.RowBlocks {
		emit(el.Key(ending.Trial, rowBlock), el.Of(ending))
		ending.Recent = st.History{}
	}
}

// settle returns each owner's State, from collections of Rows, of Endings and of Pasts, in that order.
func settle(s beam.Scope, l *layout.Layout, inputs ...beam.PCollection) beam.PCollection {
	return beam.ParDo(s, &settleFn{l.Stage()}, shuffle.Group(s, l.Resources, inputs...))
}

type settleFn struct{ layout.Stage }

func (fn *settleFn) ProcessElement(ctx context.Context, key int64,
	nextRows el.Next[el.Rows], nextEnding el.Next[el.Ending], nextPast el.Next[el.Past], emit el.Emit[el.State],
) error {
	l := fn.Layout()
	own := el.Collect(ctx, nextRows)
	endings := el.Collect(ctx, nextEnding)
	if len(own) != 1 || len(endings) != 1 {
		return el.Incomplete("settle", key)
	}
	rows := own[0]
	ending := endings[0]
	if rows.LeadingIsSpare && !l.FallsBack(ending.Control, rows.Mode) {
		return el.Incomplete("settle", key)
	}
	trial, rowBlock := el.SplitKey(key)
	state := el.State{Label: el.Label{Trial: trial, From: int64(rowBlock)}, Catalog: ending.Catalog}
	state.Control = ending.Control
	state.Rows = l.Settle(ending.Control, rows.Rows)
	for _, past := range el.Collect(ctx, nextPast) {
		state.History = past.History.Then(ending.Recent)
	}
	emit(key, el.Of(state))
	return nil
}
