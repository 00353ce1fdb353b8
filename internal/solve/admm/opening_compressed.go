package admm

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// compressed is the opening of a Tucker model, and of a CP model on a large dense tensor. Subspace iteration finds
// a Tucker approximation, which is so small that one worker then iterates on it without the tensor.
// The passes alternate: one gives the core of the bases, and the next the gradients that replace some or all.
type compressed struct {
	*Solver
	coreShape []int
}

// coreShape returns the shape of the core that a trial starts on, or nil if it starts on the tensor itself.
func (s *Solver) coreShape(t Trial, data block.Stats) []int {
	const (
		spareColumns = 2
		// Under this many cells the passes cost no more than the rest of an iteration.
		fewestCells = 1 << 21
		// The core must fit one element, and the bases another.
		mostValues = 1 << 21
		// Compression must shorten the first mode it takes, and an iteration, this many times.
		gain = 4
		// An iteration's solves cost as much, for each value of a factor, as its passes do for this many cells.
		cellsPerValue = 4
	)
	if s.IsTucker() {
		return s.widenedCore(t)
	}
	cells := block.Cells(s.Shape)
	width := kernel.Padded(t.Rank + spareColumns)
	if t.Warm || t.HoldOut || slices.Contains(s.Fixed, true) || data.Missing > 0 {
		return nil
	}
	if cells < fewestCells || !block.IsDense(data.Nonzeros, s.Shape) || s.Shape[block.Pivot(s.Shape)] < gain*width {
		return nil
	}
	var core []int
	var values float64
	for _, rows := range s.Shape {
		core = append(core, min(rows, width))
		values += float64(rows * width)
	}
	if max(block.Cells(core), values) > mostValues || gain*(block.Cells(core)+cellsPerValue*values) > cells {
		return nil
	}
	return core
}

// sweep says which bases two passes replace: the pivot's, and those of the other modes.
type sweep struct{ pivot, others bool }

// sweeps leave nothing but noise outside the bases, if the rank is right. In a dense tensor only the pivot's
// new basis costs two readings of the values, so a CP model takes that once, between two sweeps of the others.
func (o compressed) sweeps() []sweep {
	if o.IsTucker() {
		return []sweep{{true, true}, {true, true}}
	}
	return []sweep{{others: true}, {pivot: true}, {others: true}}
}

func (o compressed) Passes() int { return 2*len(o.sweeps()) + 1 }

// Ask draws a random basis for each mode. Uniform numbers lean towards data that is not centred.
func (o compressed) Ask(c Control, threads int) Probe {
	var bases []kernel.Matrix
	for mode, width := range o.coreShape {
		// The modes count on from the tensor's, so that these numbers are not those of the start.
		key := draw.Key(c.Seed).With(len(o.Shape) + mode)
		bases = append(bases, uniform(key, 0, o.Shape[mode], width))
	}
	return Probe{Bases: orthonormalize(bases, threads), Stamp: rand.Uint64(), Pass: 1}
}

func (o compressed) Answer(v View, p Probe, threads int) []float64 {
	var bases []block.Factor
	for mode, basis := range p.Bases {
		bases = append(bases, block.Factor{Matrix: basis, Stamp: p.Stamp + uint64(o.replacements(mode, p.Pass))})
	}
	if p.IsLast {
		defer v.Memo.tucker.Release()
	}
	if p.Directions == nil {
		return v.Fitted.Project(bases, &v.Memo.tucker, threads).Values
	}
	var directions []tucker.Core
	for _, values := range p.Directions {
		directions = append(directions, tucker.Core{Shape: o.coreShape, Values: values})
	}
	sum, whole := newAnswer(o.Shape, o.coreShape)
	for mode, gradient := range v.Fitted.AllTuckerProducts(directions, bases, &v.Memo.tucker, threads) {
		copy(v.rowsOf(mode, whole[mode]).Data, gradient.Data)
	}
	return sum
}

func (o compressed) Refine(p Probe, sum []float64, threads int) Probe {
	p.Pass++
	if p.Directions == nil {
		isReplaced := func(mode int) bool { return o.replacements(mode, p.Pass+1) > o.replacements(mode, p.Pass) }
		p.Directions = directionsOf(sum, p.Bases, isReplaced, threads)
		return p
	}
	bases := slices.Clone(p.Bases)
	var replaced []kernel.Matrix
	for mode, gradient := range matricesIn(sum, o.Shape, o.coreShape) {
		if len(p.Directions[mode]) > 0 {
			bases[mode] = gradient
			replaced = append(replaced, gradient)
		}
	}
	orthonormalize(replaced, threads)
	return Probe{Bases: bases, Stamp: p.Stamp, Pass: p.Pass}
}

// replacements counts the sweeps that have replaced a mode's basis before a pass.
func (o compressed) replacements(mode, pass int) (count int) {
	isPivot := mode == block.Pivot(o.Shape)
	for _, s := range o.sweeps()[:(pass-1)/2] {
		if isPivot && s.pivot || !isPivot && s.others {
			count++
		}
	}
	return count
}

// Improve iterates on the core times the bases. The factors keep their full length, and so their constraints.
func (o compressed) Improve(ctx context.Context, c Control, rows []Rows, p Probe, core []float64, threads int) (Control, []Rows, error) {
	// More care would be spent on the approximation's own error.
	const tolerance, mostIterations = 1e-4, 100
	inner := *o.Solver
	inner.Tolerance = max(o.Tolerance, tolerance)
	inner.MaxIterations = mostIterations
	inner.isOnCore = true
	inner.Strips = mesh.Whole(o.Shape)
	x := approximation{
		core:    block.FromDense(o.coreShape, core, block.Options{Threads: threads}),
		bases:   p.Bases,
		threads: threads,
		factors: make([]block.Factor, len(p.Bases)),
	}
	switch {
	case o.IsTucker():
		c, rows = o.startTucker(c, p.Bases, tucker.Core{Shape: o.coreShape, Values: core}, threads)
	case o.computesStart(c.Trial):
		c, rows = o.solveCore(x, c, rows)
	}
	if !o.iteratesOnCore(c) {
		return c, rows, nil
	}
	l := inner.newLoop(c, rows, threads)
	multiply := func(mode int, factors []block.Factor) ([]Partial, error) {
		return []Partial{{Products: block.Products{Values: x.products(o.Solver, l.Control, mode, factors)}}}, nil
	}
	duals := make([]kernel.Matrix, len(rows))
	for l.Control.Status == Running {
		if err := ctx.Err(); err != nil {
			return c, nil, err
		}
		// The trial goes on with the duals, which Settle drops when the inner loop stops.
		for mode, r := range l.Rows {
			duals[mode] = r.Dual
		}
		if _, err := l.iterate(multiply); err != nil {
			return c, nil, err
		}
	}
	for mode := range l.Rows {
		l.Rows[mode].Dual = duals[mode]
	}
	c.Warm = true
	c.Weights = l.Control.Weights
	c.Moments = l.Control.Moments
	return c, l.Rows, nil
}

// solveCore takes the algebraic opening on the core.
func (o compressed) solveCore(x approximation, c Control, rows []Rows) (Control, []Rows) {
	weights, factors := o.solveAlgebraically(x.core, c.Trial, x.threads)
	if factors == nil {
		return c, rows
	}
	for mode, basis := range x.bases {
		factors[mode] = times(basis, factors[mode])
	}
	return o.startFrom(c, rows, weights, factors)
}

// approximation is a Tucker model that stands in for the tensor.
type approximation struct {
	core    *block.Block
	bases   []kernel.Matrix
	threads int
	// factors are in the bases' coordinates, each with the stamp of the rows that it came from.
	factors []block.Factor
	memo    Memo
}

func (x *approximation) products(s *Solver, c Control, mode int, factors []block.Factor) kernel.Matrix {
	for other, f := range factors {
		if other != mode && (x.factors[other].Data == nil || x.factors[other].Stamp != f.Stamp) {
			x.factors[other] = block.Factor{Matrix: transposedTimes(x.bases[other], f.Matrix), Stamp: f.Stamp}
		}
	}
	products := s.model.products(c, View{Fitted: x.core, Memo: &x.memo}, mode, x.factors, x.threads)
	if s.IsCore(mode) {
		return products
	}
	return times(x.bases[mode], products)
}
