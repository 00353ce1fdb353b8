package admm

import (
	"cmp"
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// cp is the CP model: a weighted sum of outer products, one column of each factor a component.
type cp struct{}

func (cp) width(rank, _ int) int { return rank }

func (cp) columnWeights(weights []float64, _ int) []float64 { return weights }

func (cp) products(_ Control, v View, mode int, factors []block.Factor, threads int) kernel.Matrix {
	return v.Fitted.MTTKRP(mode, factors, &v.Memo.products, threads)
}

func (cp) partial(c Control, v View, mode int, factors []block.Factor, threads int) (p Partial) {
	p.Products, p.Corrections = v.Fitted.NormalTerms(mode, factors, c.MostlyMissing(), &v.Memo.products, threads)
	return p
}

func (cp) gram(_ []float64, moments []Moments, skip int) kernel.Matrix {
	return kernel.Hadamard(gramsOf(moments), skip)
}

func (cp) estimate(s *Solver, c *Control, p *progress) float64 {
	last := p.totals[s.lastMode()]
	plain := last.ErrorTerms
	if s.LossOn(c.Data).Sweeps {
		plain = last.plainTerms()
	}
	p.gram = s.componentGram(*c, p.scored, plain)
	p.misfit = s.lossFor(c.Data).misfit(s, c, p)
	return squaredResidual(*c, c.Data.Energy, p.scored, p.gram, plain.Inner)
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
