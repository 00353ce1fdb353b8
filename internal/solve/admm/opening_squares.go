package admm

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// squares is the opening of a fit of counts: a few iterations of non-negative least squares, which cost a fraction of
// Newton's and lead to better minima than a random start. Each pass updates one mode, and takes missing cells as zeros.
// As in an exchange, spare components take part, and the weakest are dropped near the end.
type squares struct {
	*Solver
	// plain takes the steps.
	plain *Solver
	rank  int
}

// squaresFor returns that opening, or nil if the tensor does not suit it.
func (s *Solver) squaresFor(t Trial, data block.Stats) Opening {
	if !s.computesStart(t) || data.Missing > data.Observed || s.factorValues(kernel.Padded(t.Rank+MostSpares(t.Rank))) > mostProbeValues {
		return nil
	}
	order := len(s.Shape)
	plain, err := New(Problem{Shape: s.Shape, Method: AOADMM, Constraints: slices.Repeat([]string{"nonneg"}, order), Fixed: make([]bool, order)})
	if err != nil {
		return nil
	}
	return squares{s, plain, t.Rank}
}

func (o squares) Passes() int {
	const about = 36
	return about / len(o.Shape) * len(o.Shape)
}

func (o squares) modeOf(p Probe) int { return (p.Pass - 1) % len(o.Shape) }

func (o squares) Ask(c Control, _ int) Probe {
	p := Probe{Pass: 1, Seed: c.Seed, Stamp: rand.Uint64()}
	for mode, rows := range o.Shape {
		p.Bases = append(p.Bases, uniform(draw.Key(c.Seed).With(mode), 0, rows, o.rank+MostSpares(o.rank)))
	}
	return p
}

func (o squares) Answer(v View, p Probe, threads int) []float64 {
	mode := o.modeOf(p)
	var factors []block.Factor
	for other, basis := range p.Bases {
		updates := (p.Pass - 2 - other + len(o.Shape)) / len(o.Shape)
		factors = append(factors, block.Factor{Matrix: basis, Stamp: p.Stamp + uint64(updates)})
	}
	answer := kernel.NewMatrix(o.Shape[mode], p.Bases[mode].Cols)
	copy(v.rowsOf(mode, answer).Data, v.Fitted.MTTKRP(mode, factors, &v.Memo.products, threads).Data)
	return answer.Data
}

func (o squares) Refine(p Probe, sum []float64, threads int) Probe {
	mode := o.modeOf(p)
	c := o.controlOf(p)
	products := kernel.Matrix{Rows: o.Shape[mode], Cols: c.width(), Data: sum}
	rows, _ := o.plain.Update(c, nil, Rows{Mode: mode, Feasible: p.Bases[mode].Clone()}, []Partial{{Products: block.Products{Values: products}}}, threads)
	p.Bases = slices.Clone(p.Bases)
	p.Bases[mode] = rows.Feasible
	const finalIterations = 2
	if p.Pass == o.Passes()-finalIterations*len(o.Shape) {
		c = o.controlOf(p)
		reduced, _ := o.plain.strongest(c, c.Moments)
		for other, basis := range p.Bases {
			p.Bases[other] = times(basis, reduced.Mix[other])
		}
		p.Stamp = rand.Uint64()
	}
	p.Pass++
	return p
}

// controlOf returns the state of a complete tensor's fit that has come as far as a probe.
func (o squares) controlOf(p Probe) Control {
	c := Control{
		Trial: Trial{Rank: o.rank, Seed: p.Seed}, Iteration: (p.Pass - 1) / len(o.Shape),
		Data: block.Stats{Observed: block.Cells(o.Shape)}, Weights: ones(p.Bases[0].Cols),
	}
	for mode, basis := range p.Bases {
		c.Moments = append(c.Moments, o.plain.momentsOf(mode, basis))
	}
	return c
}

func (o squares) Improve(_ context.Context, c Control, rows []Rows, p Probe, sum []float64, threads int) (Control, []Rows, error) {
	var factors []kernel.Matrix
	for _, basis := range o.Refine(p, sum, threads).Bases {
		factors = append(factors, basis.Clone())
	}
	c, rows = o.startFrom(c, rows, ones(o.rank), factors)
	return c, rows, nil
}
