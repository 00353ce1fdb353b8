package transforms

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	el "github.com/meshntf/meshntf/internal/graph/element"
	"github.com/meshntf/meshntf/internal/graph/layout"
	"github.com/meshntf/meshntf/internal/graph/shuffle"
)

func init() {
	beam.RegisterDoFn(&solveCoreFn{})
}

// sendToCore gives the owner of a Tucker model's core a block's partial. The first block also sends its Order.
func (t *turn) sendToCore(partial el.Partial, partials el.Emit[el.Partial], orders el.Emit[el.Order]) {
	owner := el.Key(partial.Trial, 0)
	partials(owner, el.Of(partial))
	if t.number == 0 {
		orders(owner, el.Of(el.Order{Label: partial.Label, Control: t.hand.Control, Totals: t.hand.Totals}))
	}
}

// solveCore adds the stage of that owner, and returns a Summary for each block. The core has no Rows, as the control state holds it.
func solveCore(s beam.Scope, l *layout.Layout, orders, partials beam.PCollection) beam.PCollection {
	return beam.ParDo(s, &solveCoreFn{l.Stage()}, shuffle.Group(s, l.Resources, orders, partials))
}

type solveCoreFn struct{ layout.Stage }

func (fn *solveCoreFn) ProcessElement(ctx context.Context, key int64, nextOrder el.Next[el.Order], nextPartial el.Next[el.Partial], summaries el.Emit[el.Summary]) error {
	l := fn.Layout()
	orders := el.Collect(ctx, nextOrder)
	partials := barePartials(el.Collect(ctx, nextPartial))
	if len(orders) != 1 || len(partials) != l.Mesh.Blocks() {
		return el.Incomplete("core", key)
	}
	order := orders[0]
	summary := l.UpdateCore(order.Control, order.Totals, partials)
	for number := range l.Mesh.Blocks() {
		summaries(int64(number), summaryOf(order.Trial, summary))
	}
	return ctx.Err()
}
