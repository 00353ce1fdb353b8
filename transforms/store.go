package transforms

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/graph/blocks"
	el "github.com/meshntf/meshntf/internal/graph/element"
)

func init() {
	beam.RegisterDoFn(&everyBlockFn{})
	beam.RegisterDoFn(&buildFn{})
}

// Store takes the Entries of KeyByCell, and stores each block of the mesh. Begin, Resume and Loop
// find them in a later pipeline. To go on in this one, use Start instead.
func Store(s beam.Scope, plan *Plan, keyed beam.PCollection) {
	storeBlocks(s.Scope("meshntf.Store"), plan, keyed)
}

// storeBlocks returns one Tensor.
func storeBlocks(s beam.Scope, plan *Plan, keyed beam.PCollection) beam.PCollection {
	builder := blocks.BuilderFor(plan.job())
	empty := beam.ParDo(s, &everyBlockFn{builder.Mesh.Blocks()}, beam.Impulse(s))
	byBlock := beam.GroupByKey(s, beam.Flatten(s, keyed, empty))
	return builder.Commit(s, beam.ParDo(s, &buildFn{builder}, byBlock))
}

// everyBlockFn gives blocks without entries a group too.
type everyBlockFn struct{ Blocks int }

func (fn *everyBlockFn) ProcessElement(_ []byte, emit el.Emit[el.Entries]) {
	for number := range fn.Blocks {
		emit(int64(number), el.Of(el.Entries{}))
	}
}

type buildFn struct{ Builder blocks.Builder }

func (fn *buildFn) ProcessElement(ctx context.Context, number int64, next el.Next[el.Entries], emit el.Emit[el.Built]) error {
	return fn.Builder.Build(ctx, int(number), el.Collect(ctx, next), emit)
}
