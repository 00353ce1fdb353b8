package start

import (
	"context"

	"github.com/meshntf/meshntf/internal/solve/algebraic"
	"github.com/meshntf/meshntf/internal/solve/state"
)

// computed takes the passes of package algebraic over the tensor.
type computed struct {
	Request
	plan algebraic.Plan
}

func passOf(p state.Probe) algebraic.Pass  { return algebraic.Pass{Number: p.Pass, Bases: p.Bases} }
func probeOf(p algebraic.Pass) state.Probe { return state.Probe{Pass: p.Number, Bases: p.Bases} }

func (computed) Passes() int { return algebraic.Passes }

func (o computed) Ask(int) state.Probe { return probeOf(o.plan.First()) }

func (o computed) Answer(v state.View, p state.Probe, threads int) []float64 {
	return o.plan.Terms(v.Fitted, v.Origin, &v.Memo.Products, passOf(p), threads)
}

func (o computed) Refine(p state.Probe, sum []float64, _ int) state.Probe {
	return probeOf(o.plan.Next(passOf(p), sum))
}

func (o computed) Finish(_ context.Context, random Start, p state.Probe, sum []float64, _ int) (Start, error) {
	weights, factors := o.plan.Solution(passOf(p), sum)
	return o.feasible(weights, factors, random), nil
}
