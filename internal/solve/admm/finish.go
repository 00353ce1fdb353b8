package admm

import (
	"cmp"
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func (s *Solver) isNormalized(mode int) bool { return !s.Fixed[mode] && s.operators[mode].ScaleFree }

// Weights returns the weights of a stopped trial's model, and the component that each belongs to.
// They are sorted, largest first, unless that would reorder a fixed mode.
func (s *Solver) Weights(c Control) (weights []float64, components []int) {
	unsorted := slices.Clone(c.Weights)
	for f := range unsorted {
		for mode, m := range c.Moments {
			if norm := m.columnNorm(f); s.isNormalized(mode) || norm == 0 {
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

// Finish returns a stopped trial's rows as the model has them: in the order of Weights, and with
// unit columns where the constraint allows, or zero ones for a component of no weight.
func (s *Solver) Finish(c Control, r Rows) kernel.Matrix {
	if s.Fixed[r.Mode] {
		return r.Feasible
	}
	weights, components := s.Weights(c)
	scales := slices.Repeat([]float64{1}, c.Rank)
	for to, from := range components {
		if !s.isNormalized(r.Mode) {
			break
		}
		if scales[to] = 0; weights[to] != 0 {
			scales[to] = 1 / c.Moments[r.Mode].columnNorm(from)
		}
	}
	out := kernel.NewMatrix(r.Feasible.Rows, c.Rank)
	for i := range out.Rows {
		row, source := out.Row(i), r.Feasible.Row(i)
		for to, from := range components {
			if x := source[from] * scales[to]; x != 0 { // and so never a negative zero
				row[to] = x
			}
		}
	}
	return out
}
