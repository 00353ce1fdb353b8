package admm

import (
	"context"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// A trial on a large dense tensor spends its first iterations on a Tucker approximation, which is so small that
// one worker runs them all. Solver.Compress shows the steps; on a mesh, cores and gradients are sums over the cells.

// BasisSweeps of subspace iteration leave nothing but noise outside the bases, if the rank is right.
const BasisSweeps = 2

// CoreShape returns the shape of the core that a trial starts on, or nil if it starts on the tensor itself.
func (s *Solver) CoreShape(t Trial, data block.Stats) []int {
	const (
		spareColumns = 2
		// Under this many cells the passes cost no more than the rest of an iteration.
		fewestCells = 1 << 21
		// The core must fit one message, and the bases another.
		mostValues = 1 << 21
		// Compression must shorten the first mode it takes, and an iteration, this many times.
		gain = 4
		// An iteration's solves cost as much, for each value of a factor, as its passes do for this many cells.
		cellsPerValue = 4
	)
	cells, width := block.Cells(s.Shape), kernel.Padded(t.Rank+spareColumns)
	if s.Method != AOADMM || t.Warm || t.HoldOut || slices.Contains(s.Fixed, true) || data.Missing > 0 ||
		cells < fewestCells || !block.IsDense(data.Nonzeros, s.Shape) || block.PivotLength(s.Shape) < gain*width {
		return nil
	}
	var core []int
	var values float64
	for _, rows := range s.Shape {
		core, values = append(core, min(rows, width)), values+float64(rows*width)
	}
	if max(block.Cells(core), values) > mostValues || gain*(block.Cells(core)+cellsPerValue*values) > cells {
		return nil
	}
	return core
}

// CompressesAny says whether any of some trials starts on a core.
func (s *Solver) CompressesAny(trials []Trial, data block.Stats) bool {
	return slices.ContainsFunc(trials, func(t Trial) bool { return s.CoreShape(t, data) != nil })
}

// FirstBases returns a random basis for each mode. Uniform numbers lean towards data that is not centred.
func (s *Solver) FirstBases(c Control, threads int) (bases []kernel.Matrix) {
	for mode, width := range s.CoreShape(c.Trial, c.Data) {
		// The modes count on from the tensor's, so that these numbers are not those of the start.
		bases = append(bases, uniform(draw.Key(c.Seed).With(len(s.Shape)+mode), 0, s.Shape[mode], width))
	}
	return Orthonormalize(bases, threads)
}

// FitCompressed iterates from a trial's start, whose rows it uses up, on the core times the bases.
// The factors keep their full length, and so their constraints. It returns a better start.
func (s *Solver) FitCompressed(ctx context.Context, c Control, rows []Rows, bases []kernel.Matrix, core []float64, threads int) (Control, []Rows, error) {
	// More care would be spent on the approximation's own error.
	const tolerance, mostIterations = 1e-4, 100
	inner := *s
	inner.Tolerance, inner.MaxIterations, inner.InPlace = max(s.Tolerance, tolerance), mostIterations, true
	x := compressed{
		core: block.FromDense(s.CoreShape(c.Trial, c.Data), core, block.Options{Threads: threads}), bases: bases, threads: threads,
		factors: make([]block.Factor, len(bases)),
	}
	loop, duals := inner.NewLoop(c, rows, threads, x.multiply), make([]kernel.Matrix, len(rows))
	for loop.Control.Status == Running {
		if err := ctx.Err(); err != nil {
			return c, nil, err
		}
		// A trial that stops drops its duals, which are updated in place.
		for mode, r := range loop.Rows {
			duals[mode] = r.Dual
		}
		loop.Iterate()
	}
	for mode := range loop.Rows {
		loop.Rows[mode].Dual = duals[mode]
	}
	c.Warm, c.Weights, c.Moments = true, loop.Control.Weights, loop.Control.Moments
	return c, loop.Rows, nil
}

// Compress is the whole compressed start, for a tensor that is one block.
func (s *Solver) Compress(ctx context.Context, c Control, rows []Rows, b *block.Block, threads int) (Control, []Rows, error) {
	bases := s.FirstBases(c, threads)
	for range BasisSweeps {
		if err := ctx.Err(); err != nil {
			return c, nil, err
		}
		contraction := b.Contract(bases, threads)
		bases = Orthonormalize(contraction.Gradients(b, Directions(contraction.Core(), bases, threads), threads), threads)
	}
	contraction := b.Contract(bases, threads)
	core := contraction.Core()
	contraction.Release()
	return s.FitCompressed(ctx, c, rows, bases, core, threads)
}

// compressed is a Tucker model that stands in for the tensor.
type compressed struct {
	core    *block.Block
	bases   []kernel.Matrix
	threads int
	// factors are in the bases' coordinates, each with the stamp of the rows that it came from.
	factors []block.Factor
	memo    block.Memo
}

func (x *compressed) multiply(mode int, factors []block.Factor) Partial {
	for other, f := range factors {
		if other != mode && (x.factors[other].Data == nil || x.factors[other].Stamp != f.Stamp) {
			x.factors[other] = block.Factor{Matrix: kernel.NewMatrix(x.bases[other].Cols, f.Cols), Stamp: f.Stamp}
			x.bases[other].AddTransposedTimes(x.factors[other].Matrix, f.Matrix)
		}
	}
	products := kernel.NewUnset(x.bases[mode].Rows, factors[mode].Cols)
	kernel.Mul(products, x.bases[mode].Strided(), x.core.MTTKRP(mode, x.factors, &x.memo, x.threads), nil)
	return Partial{Products: products}
}
