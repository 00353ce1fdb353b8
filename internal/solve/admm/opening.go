package admm

import (
	"context"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Opening improves a trial's start before its first iteration, from a few passes over the tensor.
// In a pass one holder sends a probe to every block, and gets the Sum of their answers.
type Opening interface {
	Passes() int
	// Ask returns the first probe.
	Ask(c Control, threads int) Probe
	// Answer returns a block's term, given its part of a probe.
	Answer(v View, p Probe, threads int) []float64
	// Refine returns the next probe after any pass but the last. It may overwrite sum.
	Refine(p Probe, sum []float64, threads int) Probe
	// Improve returns the better start after the last pass. It takes each mode's rows whole, and overwrites them.
	Improve(ctx context.Context, c Control, rows []Rows, p Probe, sum []float64, threads int) (Control, []Rows, error)
}

// Initialization says which openings a trial may take.
type Initialization string

// The initializations.
const (
	// Compressed is only the compressed start, as in runs that release 8979a97 stored.
	Compressed Initialization = ""
	Algebraic  Initialization = "algebraic"
	Random     Initialization = "random"
)

// mostProbeValues keeps the bases of a probe within one element.
const mostProbeValues = 1 << 22

// Probe is what an opening asks of the blocks.
type Probe struct {
	// Bases has a matrix a mode, with a row for each of the mode's.
	Bases      []kernel.Matrix
	Directions [][]float64
	// Stamp identifies the content of Bases, together with Pass.
	Stamp uint64
	// Pass counts from 1, and Seed is the trial's.
	Pass int
	Seed uint64
	// IsLast says that no pass follows, so a block need keep nothing.
	IsLast bool
}

// Within returns the part of p that a block needs.
func (p Probe) Within(origin, shape []int) Probe {
	whole := p.Bases
	p.Bases = nil
	for mode, basis := range whole {
		p.Bases = append(p.Bases, basis.Slice(origin[mode], origin[mode]+shape[mode]))
	}
	return p
}

// newAnswer returns zeros for an answer that has a matrix a mode, of these widths, and views of the matrices.
func newAnswer(shape, widths []int) ([]float64, []kernel.Matrix) {
	size := 0
	for mode, width := range widths {
		size += shape[mode] * kernel.Padded(width)
	}
	values := make([]float64, size)
	return values, matricesIn(values, shape, widths)
}

// matricesIn returns those views of such an answer. A mode of width 0 gets an empty one.
func matricesIn(values []float64, shape, widths []int) (matrices []kernel.Matrix) {
	for mode, width := range widths {
		size := shape[mode] * kernel.Padded(width)
		matrices = append(matrices, kernel.Matrix{Rows: shape[mode], Cols: width, Data: values[:size]})
		values = values[size:]
	}
	return matrices
}

// Opening returns a trial's opening, or nil if it iterates from its start as that is.
func (s *Solver) Opening(t Trial, data block.Stats) Opening {
	switch loss := s.loss.traits(); {
	case !s.method.traits().Improves || s.Initialization == Random:
		return nil
	case loss.NeedsPositive:
		return s.squaresFor(t, data)
	case loss.Discounts:
		return nil // every opening is least squares, which outliers would lead astray
	}
	coreShape := s.coreShape(t, data)
	if coreShape != nil {
		return compressed{s, coreShape}
	}
	if s.IsTucker() {
		return nil
	}
	opening, ok := s.algebraicFor(t.Rank, data)
	if !ok || !s.computesStart(t) {
		return nil
	}
	return opening
}

// OpeningPasses returns the most passes that the opening of one of some trials takes, or 0 if none has one.
func (s *Solver) OpeningPasses(trials map[int]Trial, data block.Stats) (passes int) {
	for _, t := range trials {
		if opening := s.Opening(t, data); opening != nil {
			passes = max(passes, opening.Passes())
		}
	}
	return passes
}
