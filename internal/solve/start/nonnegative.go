package start

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/meshntf/meshntf/internal/solve/algebraic"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/solve/structure"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// nonnegative starts a fit of counts with a few iterations of non-negative least squares, which cost a fraction of
// Newton's and lead to better minima than a random start. Each pass updates one mode, and takes missing cells as zeros.
// As in an exchange, spare components take part, and the weakest are dropped near the end.
type nonnegative struct{ Request }

// ForCounts returns the initializer of a positive CP model, or nil if the trial or the tensor does not suit it.
func ForCounts(r Request) Initializer {
	o := nonnegative{r}
	if !r.isComputed() || r.Data.MostlyMissing() || r.Values(kernel.Padded(o.width())) > algebraic.MostValues {
		return nil
	}
	return o
}

func (o nonnegative) width() int { return o.Trial.Rank + structure.MostSpares(o.Trial.Rank) }

func (o nonnegative) Passes() int {
	const about = 36
	return about / len(o.Shape) * len(o.Shape)
}

func (o nonnegative) modeOf(p state.Probe) int { return (p.Pass - 1) % len(o.Shape) }

func (o nonnegative) Ask(int) state.Probe {
	p := state.Probe{Pass: 1, Stamp: rand.Uint64()}
	for mode, rows := range o.Shape {
		p.Bases = append(p.Bases, RandomRows(o.Trial.Seed, mode, 0, rows, o.width()))
	}
	return p
}

func (o nonnegative) Answer(v state.View, p state.Probe, threads int) []float64 {
	mode := o.modeOf(p)
	var factors []block.Factor
	for other, basis := range p.Bases {
		updates := (p.Pass - 2 - other + len(o.Shape)) / len(o.Shape)
		factors = append(factors, block.Factor{Matrix: basis, Stamp: p.Stamp + uint64(updates)})
	}
	answer := kernel.NewMatrix(o.Shape[mode], p.Bases[mode].Cols)
	copy(v.RowsOf(mode, answer).Data, v.Fitted.MTTKRP(mode, factors, &v.Memo.Products, threads).Data)
	return answer.Data
}

func (o nonnegative) Refine(p state.Probe, sum []float64, threads int) state.Probe {
	const finalIterations = 2
	order := len(o.Shape)
	mode := o.modeOf(p)
	products := kernel.Matrix{Rows: o.Shape[mode], Cols: p.Bases[mode].Cols, Data: sum}
	p.Bases = slices.Clone(p.Bases)
	p.Bases[mode] = o.Fits.UpdateNonnegative(p.Bases, (p.Pass-1)/order, mode, products, threads)
	if p.Pass == o.Passes()-finalIterations*order {
		pruned, _ := structure.Prune(o.warm(linalg.Ones(o.width()), p.Bases).Model, o.Trial.Rank)
		for other, basis := range p.Bases {
			p.Bases[other] = linalg.Times(basis, pruned.Mix[other])
		}
		p.Stamp = rand.Uint64()
	}
	p.Pass++
	return p
}

func (o nonnegative) Finish(_ context.Context, random Start, p state.Probe, sum []float64, threads int) (Start, error) {
	var factors []kernel.Matrix
	for _, basis := range o.Refine(p, sum, threads).Bases {
		factors = append(factors, basis.Clone())
	}
	return o.feasible(linalg.Ones(o.Trial.Rank), factors, random), nil
}
