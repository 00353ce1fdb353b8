package start

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/meshntf/meshntf/internal/solve/algebraic"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/solve/structure"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// nonnegative starts a fit of counts with a few iterations of non-negative least squares, which cost a fraction of
// Newton's and lead to better minima than a random start.
// As in an exchange, spare components take part, and the weakest are dropped near the end.
type nonnegative struct{ alternating }

// ForCounts returns the initializer of a positive CP model, or nil if the trial or the tensor does not suit it.
func ForCounts(r Request) Initializer {
	o := nonnegative{alternating{r, r.Trial.Rank + structure.MostSpares(r.Trial.Rank)}}
	if !r.isComputed() || r.Data.MostlyMissing() || r.Values(kernel.Padded(o.width)) > algebraic.MostValues {
		return nil
	}
	return o
}

func (o nonnegative) Ask(int) state.Probe {
	return o.first(func(mode int) kernel.Matrix { return RandomRows(o.Trial.Seed, mode, 0, o.Shape[mode], o.width) })
}

func (o nonnegative) Refine(p state.Probe, sum []float64, threads int) state.Probe {
	const finalIterations = 2
	order := len(o.Shape)
	mode := o.modeOf(p)
	p.Bases = slices.Clone(p.Bases)
	p.Bases[mode] = o.Fits.UpdateNonnegative(p.Bases, (p.Pass-1)/order, mode, o.products(p, sum), threads)
	if p.Pass == o.Passes()-finalIterations*order {
		pruned, _ := structure.Prune(o.warm(linalg.Ones(o.width), p.Bases).Model, o.Trial.Rank)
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
