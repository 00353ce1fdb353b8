package admm

import (
	"cmp"
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// cp is the CP model: a weighted sum of outer products, one column of each factor a component.
type cp struct{}

func (cp) products(v View, mode int, factors []block.Factor, threads int) kernel.Matrix {
	return v.Fitted.MTTKRP(mode, factors, &v.Memo.products, threads)
}

func (cp) gram(moments []Moments, skip int) kernel.Matrix {
	grams := make([]kernel.Matrix, len(moments))
	for mode, m := range moments {
		grams[mode] = m.Gram
	}
	return kernel.Hadamard(grams, skip)
}

func (m cp) weights(s *Solver, c Control) []float64 {
	weights, _ := m.sorted(s, c)
	return weights
}

func (s *Solver) isNormalized(mode int) bool { return !s.Fixed[mode] && s.operators[mode].ScaleFree }

// sorted returns the weights of a stopped trial's model, and the component that each belongs to.
// They are sorted, largest first, unless that would reorder a fixed mode.
func (cp) sorted(s *Solver, c Control) (weights []float64, components []int) {
	unsorted := slices.Clone(c.Weights)
	for f := range unsorted {
		for mode, m := range c.Moments {
			norm := m.columnNorm(f)
			if s.isNormalized(mode) || norm == 0 {
				unsorted[f] *= norm
			}
		}
		components = append(components, f)
	}
	if !slices.Contains(s.Fixed, true) {
		slices.SortStableFunc(components, func(f, g int) int { return cmp.Compare(unsorted[g], unsorted[f]) })
	}
	for _, f := range components {
		weights = append(weights, unsorted[f])
	}
	return weights, components
}

// finish puts columns in the order of the weights. Where the constraint allows, it gives them
// unit norm, or zeros if their component has no weight.
func (m cp) finish(s *Solver, c Control, r Rows) kernel.Matrix {
	if s.Fixed[r.Mode] {
		return r.Feasible
	}
	weights, components := m.sorted(s, c)
	scales := slices.Repeat([]float64{1}, c.Rank)
	for to, from := range components {
		if !s.isNormalized(r.Mode) {
			break
		}
		scales[to] = 0
		if weights[to] != 0 {
			scales[to] = 1 / c.Moments[r.Mode].columnNorm(from)
		}
	}
	out := kernel.NewMatrix(r.Feasible.Rows, c.Rank)
	for i := range out.Rows {
		row := out.Row(i)
		source := r.Feasible.Row(i)
		for to, from := range components {
			x := source[from] * scales[to]
			if x != 0 { // so that no negative zero is written
				row[to] = x
			}
		}
	}
	return out
}
