package start

import (
	"context"

	"github.com/meshntf/meshntf/internal/solve/algebraic"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/solve/structure"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// compressed starts a CP model of a large dense tensor on an approximation, which is so small that one worker iterates on it.
type compressed struct {
	subspaces
	cp structure.Structure
}

// compressedSweeps leave nothing but noise outside the bases, if the rank is right. In a dense tensor only the
// pivot's new basis costs two readings of the values, so it is replaced once, between two sweeps of the others.
var compressedSweeps = []sweep{{others: true}, {pivot: true}, {others: true}}

// compressedShape returns the shape of the core that a trial starts on, or nil if it starts on the tensor itself.
func (r Request) compressedShape() []int {
	const (
		spareColumns = 2
		// Under this many cells the passes cost no more than the rest of an iteration.
		fewestCells = 1 << 21
		// The core must fit one element, and the bases another.
		mostValues = 1 << 21
		// Compression must shorten the first mode it takes, and an iteration, this many times.
		gain = 4
		// An iteration's solves cost as much, for each value of a factor, as its passes do for this many cells.
		cellsPerValue = 4
	)
	cells := block.Cells(r.Shape)
	width := kernel.Padded(r.Trial.Rank + spareColumns)
	if r.Trial.Warm || r.Trial.HoldOut || r.AnyFixed() || r.Data.Missing > 0 {
		return nil
	}
	if cells < fewestCells || !block.IsDense(r.Data.Nonzeros, r.Shape) || r.Shape[block.Pivot(r.Shape)] < gain*width {
		return nil
	}
	var core []int
	var values float64
	for _, rows := range r.Shape {
		core = append(core, min(rows, width))
		values += float64(rows * width)
	}
	if max(block.Cells(core), values) > mostValues || gain*(block.Cells(core)+cellsPerValue*values) > cells {
		return nil
	}
	return core
}

func (o compressed) Finish(ctx context.Context, from Start, p state.Probe, sum []float64, threads int) (Start, error) {
	core := block.FromDense(o.coreShape, sum, block.Options{Threads: threads})
	switch {
	case !o.isComputed():
	case len(o.Shape) == 2:
		from = o.fromMatrix(sum, p.Bases, from)
	default:
		weights, factors := algebraic.Solve(core, o.Trial.Rank, o.Trial.Seed, threads)
		for mode, factor := range factors {
			factors[mode] = linalg.Times(p.Bases[mode], factor)
		}
		from = o.feasible(weights, factors, from)
	}
	return o.iterate(ctx, from, o.cp, core, p.Bases, threads)
}
