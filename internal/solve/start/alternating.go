package start

import (
	"math/rand/v2"

	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// alternating has the passes of an initializer that updates one mode in each, from its MTTKRP with missing cells as zeros.
type alternating struct {
	Request
	// width is the number of columns that it begins with.
	width int
}

func (o alternating) Passes() int {
	const about = 36
	return about / len(o.Shape) * len(o.Shape)
}

func (o alternating) modeOf(p state.Probe) int { return (p.Pass - 1) % len(o.Shape) }

func (o alternating) first(factorOf func(mode int) kernel.Matrix) state.Probe {
	p := state.Probe{Pass: 1, Stamp: rand.Uint64()}
	for mode := range o.Shape {
		p.Bases = append(p.Bases, factorOf(mode))
	}
	return p
}

func (o alternating) Answer(v state.View, p state.Probe, threads int) []float64 {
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

// products returns a view of the sum of a pass's answers.
func (o alternating) products(p state.Probe, sum []float64) kernel.Matrix {
	mode := o.modeOf(p)
	return kernel.Matrix{Rows: o.Shape[mode], Cols: p.Bases[mode].Cols, Data: sum}
}
