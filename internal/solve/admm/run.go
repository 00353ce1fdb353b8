package admm

import (
	"context"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

// Tensor is the data of a Run.
type Tensor struct {
	Mesh mesh.Mesh
	// Visit lends do one block.
	Visit func(number int, do func(View)) error
}

// Run takes one trial through all its steps in one process. It gives the bits that a graph
// with the same mesh and strips gives.
type Run struct {
	*loop
	tensor Tensor
}

// Resume continues from a control state and each mode's rows, which it overwrites.
func (s *Solver) Resume(x Tensor, c Control, rows []Rows, threads int) *Run {
	return &Run{s.newLoop(c, rows, threads), x}
}

// NewRun begins a trial. givenRows has a whole factor for each mode that the trial Takes.
func (s *Solver) NewRun(ctx context.Context, x Tensor, data block.Stats, t Trial, given Given, givenRows []kernel.Matrix, threads int) (*Run, error) {
	var rows []Rows
	var totals []Summary
	for mode, length := range s.Shape {
		first, summaries := s.Start(t, given, mode, 0, length, givenRows[mode])
		rows = append(rows, first)
		totals = append(totals, Total(summaries))
	}
	c := s.Begin(t, given, data, totals)
	var err error
	if opening := s.Opening(t, data); opening != nil {
		c, rows, err = open(ctx, opening, x, c, rows, threads)
	}
	if err != nil {
		return nil, err
	}
	return s.Resume(x, c, rows, threads), nil
}

func open(ctx context.Context, opening Opening, x Tensor, c Control, rows []Rows, threads int) (Control, []Rows, error) {
	visit := x.Visit
	x.Visit = func(number int, do func(View)) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return visit(number, do)
	}
	probe, sum, err := x.passes(opening, c, threads)
	if err != nil {
		return c, nil, err
	}
	return opening.Improve(ctx, c, rows, probe, sum, threads)
}

// passes takes those of an opening, and returns the last probe with its answer.
func (x Tensor) passes(opening Opening, c Control, threads int) (Probe, []float64, error) {
	probe := opening.Ask(c, threads)
	for pass := 1; ; pass++ {
		probe.IsLast = pass == opening.Passes()
		sum, err := x.sum(func(v View) []float64 {
			return opening.Answer(v, probe.Within(v.Origin, v.Fitted.Shape), threads)
		})
		if err != nil || probe.IsLast {
			return probe, sum, err
		}
		probe = opening.Refine(probe, sum, threads)
	}
}

// TensorOf returns a tensor of one block.
func TensorOf(b *block.Block) Tensor {
	view := View{Fitted: b, Origin: make([]int, len(b.Shape)), Memo: new(Memo)}
	visit := func(_ int, do func(View)) error {
		do(view)
		return nil
	}
	return Tensor{Mesh: mesh.Whole(b.Shape), Visit: visit}
}

func (x Tensor) sum(termOf func(View) []float64) ([]float64, error) {
	return Sum(x.Mesh.Blocks(), func(number int) (term []float64, err error) {
		err = x.Visit(number, func(v View) { term = termOf(v) })
		return term, err
	})
}

// rowsOf returns the block's rows of a mode's whole factor.
func (v View) rowsOf(mode int, factor kernel.Matrix) kernel.Matrix {
	return factor.Slice(v.Origin[mode], v.Origin[mode]+v.Fitted.Shape[mode])
}

// Iterate runs one iteration.
func (r *Run) Iterate() (Record, error) { return r.iterate(r.multiply) }

func (r *Run) multiply(mode int, whole []block.Factor) (partials []Partial, err error) {
	for number := range r.tensor.Mesh.Blocks() {
		err := r.tensor.Visit(number, func(v View) {
			factors := make([]block.Factor, len(whole))
			for other, factor := range whole {
				factors[other] = block.Factor{Matrix: v.rowsOf(other, factor.Matrix), Stamp: factor.Stamp}
			}
			partials = append(partials, r.solver.Multiply(r.Control, v, mode, factors, r.threads))
		})
		if err != nil {
			return nil, err
		}
	}
	return partials, nil
}

// Scored is a finished model, and how it meets the tensor.
type Scored struct {
	Weights []float64
	// Factors and Slices have an element a mode.
	Factors []kernel.Matrix
	Slices  []block.SliceScores
	Totals  Totals
}

// Finish returns the model of a trial that has stopped.
func (r *Run) Finish(wantCore bool) (*Scored, error) {
	s := r.solver
	scored := &Scored{Weights: s.Weights(r.Control)}
	for mode, rows := range r.Rows {
		scored.Factors = append(scored.Factors, s.Finish(r.Control, rows))
		scored.Slices = append(scored.Slices, block.NewSliceScores(s.Shape[mode]))
	}
	sum, err := r.tensor.sum(func(v View) []float64 {
		var rows []kernel.Matrix
		for mode, factor := range scored.Factors {
			rows = append(rows, v.rowsOf(mode, factor))
		}
		terms, slices := s.Score(v, r.Control.Scoring(), scored.Weights, rows, wantCore, r.threads)
		for mode, scores := range slices {
			scored.Slices[mode].Add(v.Origin[mode], scores)
		}
		return terms
	})
	if err != nil {
		return nil, err
	}
	scored.Totals = s.TotalsOf(r.Control, sum)
	return scored, nil
}
