package start

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// powers starts a model of one component on the best of many power iterations, one in each column.
// A tensor without a leading component has a great many local minima.
type powers struct{ alternating }

// powers returns nil if the model can only have one sign, or if the tensor is too large for enough columns.
func (r Request) powers(isSigned bool) Initializer {
	const work, rowCost, fewest, most = 1 << 22, 16, 32, 512
	width := min(work/(r.Data.Nonzeros+rowCost*int64(r.Values(1))), most)
	if r.Trial.Rank > 1 || !isSigned || !r.isComputed() || r.Data.Nonzeros > work || width < fewest {
		return nil
	}
	return powers{alternating{r, int(width)}}
}

// Ask draws columns that range from flat to peaked.
func (o powers) Ask(int) state.Probe {
	const kinds = 4
	return o.first(func(mode int) kernel.Matrix {
		factor := kernel.NewMatrix(o.Shape[mode], o.width)
		for i := range factor.Rows {
			key := draw.Key(o.Trial.Seed).With(mode).With(i)
			for f := range o.width {
				factor.Row(i)[f] = o.Ops[mode].Draw(key.With(f), f%kinds)
			}
		}
		return factor
	})
}

// step returns the next probe, and the size of each column's component.
func (o powers) step(p state.Probe, sum []float64) (state.Probe, []float64) {
	mode := o.modeOf(p)
	factor := o.products(p, slices.Clone(sum))
	kernel.Combine(factor.Data, 1, factor.Data, 0, factor.Data, signsOf(o.Ops[mode]))
	sizes := make([]float64, factor.Cols)
	scales := make([]float64, factor.Cols)
	for i := range factor.Rows {
		floats.Add(sizes, floats.MulTo(scales, factor.Row(i), factor.Row(i)))
	}
	for f, squares := range sizes {
		sizes[f] = math.Sqrt(squares)
		scales[f] = linalg.Reciprocal(sizes[f])
	}
	kernel.ScaleColumns(factor, factor, linalg.AsRow(scales).Data)
	p.Bases = slices.Clone(p.Bases)
	p.Bases[mode] = factor
	p.Pass++
	return p, sizes
}

func (o powers) Refine(p state.Probe, sum []float64, _ int) state.Probe {
	next, _ := o.step(p, sum)
	return next
}

func (o powers) Finish(_ context.Context, random Start, p state.Probe, sum []float64, _ int) (Start, error) {
	last, sizes := o.step(p, sum)
	largest := floats.Max(sizes)
	best := slices.IndexFunc(sizes, func(size float64) bool { return clearly*size > largest })
	if best < 0 {
		return random, nil
	}
	var factors []kernel.Matrix
	for _, basis := range last.Bases {
		factors = append(factors, kernel.FromDense(mat.DenseCopyOf(linalg.Column(basis, best))))
	}
	return o.feasible([]float64{sizes[best]}, factors, random), nil
}
