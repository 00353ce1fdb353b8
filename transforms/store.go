package transforms

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/graph/blocks"
)

// Store takes the Entries of KeyByCell, and stores each block of the mesh. Begin, Resume and Loop
// find them in a later pipeline. To go on in this one, use Start instead.
func Store(s beam.Scope, plan *Plan, keyed beam.PCollection) {
	storeBlocks(s.Scope("meshntf.Store"), plan, keyed)
}

// storeBlocks returns one Tensor.
func storeBlocks(s beam.Scope, plan *Plan, keyed beam.PCollection) beam.PCollection {
	return blocks.BuilderFor(plan.job()).StoreKeyed(s, keyed)
}
