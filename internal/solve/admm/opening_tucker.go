package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// A Tucker model's first start takes the compressed opening on any tensor, with missing cells as zeros.
// The approximation is a little wider than the model, and its own best Tucker model gives the factors.

// widenedCore returns the shape of that approximation, or nil if a trial starts at random.
func (s *Solver) widenedCore(t Trial) []int {
	// The core must fit one element, and the bases another.
	const mostSpares, mostCells, mostValues = 4, 1 << 21, 1 << 23
	if !s.computesStart(t) || s.IsCoreFixed {
		return nil
	}
	for spares := mostSpares; spares >= 0; spares-- {
		var shape []int
		values := 0
		for mode, rows := range s.Shape {
			shape = append(shape, min(rows, s.Core[mode]+spares))
			values += rows * kernel.Padded(shape[mode])
		}
		if block.Cells(shape) <= mostCells && values <= mostValues {
			return shape
		}
	}
	return nil
}

// iteratesOnCore says that the opening goes on to iterate on the approximation. That of a tensor with
// missing cells is too poor, and an unconstrained Tucker model is already the approximation's best.
func (s *Solver) iteratesOnCore(c Control) bool {
	// The core's update costs as much, for each of its values, as the passes that are spared do for this many nonzeros.
	const nonzerosPerValue = 256
	if !s.IsTucker() {
		return true
	}
	isConstrained := slices.ContainsFunc(s.operators, func(op *prox.Operator) bool { return !op.IsUnconstrained() || op.IsRegularized() })
	return isConstrained && c.Data.Missing == 0 && c.Data.Nonzeros >= nonzerosPerValue*int64(len(c.Weights))
}

// startTucker returns the start that a core and its bases give.
func (s *Solver) startTucker(c Control, bases []kernel.Matrix, core tucker.Core, threads int) (Control, []Rows) {
	var free, coordinates []kernel.Matrix
	for mode, axes := range leadingAxes(core, s.Core) {
		free = append(free, completed(times(bases[mode], axes), draw.Key(c.Seed).With(-2).With(mode)))
		coordinates = append(coordinates, transposedTimes(bases[mode], free[mode]))
	}
	freeCore := core.Times(coordinates)
	var rows []Rows
	c.Moments = nil
	for mode, basis := range free {
		factor := s.conformed(c, mode, basis, freeCore, threads)
		rows = append(rows, Rows{Mode: mode, Feasible: factor})
		coordinates[mode] = transposedTimes(bases[mode], factor)
		c.Moments = append(c.Moments, s.momentsOf(mode, factor))
	}
	projection := core.Times(coordinates).Values
	floats.Scale(1/c.observedShare(), projection)
	c.Weights = make([]float64, len(projection))
	c.Weights = s.fitCore(c, c.Moments, projection, nil).Values
	c.Warm = true
	return c, rows
}

// leadingAxes returns the factors of a small tensor's best Tucker model of a shape. The first sweep is the truncated
// higher-order SVD, and the others are higher-order orthogonal iteration (De Lathauwer, De Moor and Vandewalle, 2000).
func leadingAxes(x tucker.Core, shape []int) []kernel.Matrix {
	const sweeps = 8
	axes := make([]kernel.Matrix, len(shape))
	for range sweeps {
		for mode, count := range shape {
			axes[mode] = kernel.Matrix{}
			unfolded := x.Times(axes).Unfold(mode)
			axes[mode], _ = principalAxes(transposedTimes(unfolded, unfolded), count)
		}
	}
	return axes
}

// completed makes a factor orthonormal, with columns that are mostly positive. It draws those that the data does not give.
func completed(factor kernel.Matrix, key draw.Key) kernel.Matrix {
	for f := range factor.Cols {
		column := columnOf(factor, f)
		if !(column.Norm(2) > 0.5) {
			column.CopyVec(columnOf(signed(key.With(f), 0, factor.Rows, 1), 0))
		}
		column.ScaleVec(math.Copysign(1, mat.Sum(column)), column)
	}
	return orthonormalize([]kernel.Matrix{factor}, 1)[0]
}
