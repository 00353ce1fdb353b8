package transforms

import (
	"maps"
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/solve/settings"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
	"github.com/meshntf/meshntf/ntf"
)

// Params describe a fit.
type Params struct {
	// Shape is the length of each mode.
	Shape []int
	// Mesh is the number of parts of each mode, which are of about equal length. It defaults to one cell.
	Mesh []int
	// UnlistedMissing makes the cells that no chunk lists missing instead of zero.
	UnlistedMissing bool
	// BlockDir is a folder, local or gs://, that every worker can reach. Start stores the tensor
	// there. Give each pipeline its own, and remove it afterwards.
	BlockDir string
	// Options are those of ntf.Factorize, except that every start runs and Progress is not called.
	// Init becomes part of the graph, whose size runners limit.
	Options ntf.Options
}

// Plan is a checked Params.
type Plan struct {
	layout *graph.Layout
	blocks graph.Blocks
	starts *graph.Starts
	init   *ntf.Model
}

// NewPlan checks p. Its errors match ntf.ErrInvalid.
func NewPlan(p Params) (*Plan, error) {
	options := settings.Options[ntf.Model, ntf.Iteration](p.Options)
	solver, given, err := options.Resolve(p.Shape)
	if err != nil {
		return nil, err
	}
	if p.Mesh == nil {
		p.Mesh = slices.Repeat([]int{1}, len(p.Shape))
	}
	if err := mesh.Check(p.Mesh, len(p.Shape)); err != nil {
		return nil, err
	}
	if p.BlockDir == "" {
		return nil, fault.Invalidf("BlockDir is needed")
	}
	spec := graph.Spec{Problem: solver.Problem, Mesh: mesh.New(p.Shape, p.Mesh, nil), Resources: graph.Resources{Threads: p.Options.Threads}}
	if spec.Dir, err = store.Abs(p.BlockDir); err != nil {
		return nil, err
	}
	plan := &Plan{
		blocks: graph.Blocks{Mesh: spec.Mesh, Unlisted: p.UnlistedMissing, Resources: spec.Resources},
		starts: &graph.Starts{
			Trials: maps.Collect(slices.All(options.Trials())), Given: given,
			// The entries are not known yet, and may fill the tensor.
			Compress: solver.CompressesAny(options.Trials(), block.Stats{Nonzeros: math.MaxInt64}),
		},
		init: p.Options.Init,
	}
	plan.layout, err = spec.Layout()
	return plan, err
}
