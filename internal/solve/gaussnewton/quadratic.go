package gaussnewton

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// step returns the factors after a step from those of an iteration, which started from earlier.
func (p Point) step(earlier []kernel.Matrix, damping float64) []kernel.Matrix {
	q := newQuadratic(p, damping)
	moved := q.zeros()
	descent := q.zeros()
	for k, mode := range p.Modes.Free {
		linalg.Combine(q.part(moved, k), 1, q.factors[k], -1, earlier[mode])
		copy(q.part(descent, k).Data, p.Totals[mode].Descent.Data)
	}
	// A mode's gradient is that at its own update, and the later modes have moved since.
	floats.Sub(descent, q.coupling(moved, func(k, other int) bool { return other > k }))
	step := q.solve(descent)
	q.balance(step)
	factors := make([]kernel.Matrix, len(p.Modes.Shape))
	for k, mode := range p.Modes.Free {
		factors[mode] = q.factors[k].Clone()
		factors[mode].Add(q.part(step, k))
		p.Modes.Ops[mode].Apply(factors[mode].Dense(), prox.Step{})
	}
	return factors
}

// quadratic is the Gauss-Newton model of the loss in the free factors. Its matrix is never formed, as
// products with it follow from the Gram matrices. A vector has the factors' rows one below the other.
type quadratic struct {
	factors   []kernel.Matrix
	operators []*prox.Operator
	// firstRow has each factor's place in a vector, and then the end.
	firstRow []int
	// own has each factor's damped block of the matrix, and inverses its inverse.
	own      []kernel.Matrix
	inverses []reducedInverse
	// between[k][other] is the product of the Gram matrices of all modes but these two.
	between [][]kernel.Matrix
}

func newQuadratic(p Point, damping float64) *quadratic {
	q := &quadratic{firstRow: []int{0}}
	product := func(skip, alsoSkip int) kernel.Matrix {
		m := kernel.NewMatrix(p.Width(), p.Width())
		for f, weight := range p.Weights {
			floats.ScaleTo(m.Row(f), weight*p.ObservedShare, p.Weights)
		}
		for mode, moments := range p.Moments {
			if mode != skip && mode != alsoSkip {
				floats.Mul(m.Data, moments.Gram.Data)
			}
		}
		return m
	}
	for k, mode := range p.Modes.Free {
		q.factors = append(q.factors, p.Totals[mode].Rows)
		q.operators = append(q.operators, p.Modes.Ops[mode])
		q.firstRow = append(q.firstRow, q.firstRow[k]+p.Modes.Shape[mode])
		own := product(mode, mode)
		for f, strength := range p.Ridges[mode] {
			own.Row(f)[f] += strength
		}
		q.inverses = append(q.inverses, newReducedInverse(p.Modes.Ops[mode], q.factors[k], linalg.DampedInverse(own, damping)))
		for f := range own.Rows {
			own.Row(f)[f] *= 1 + damping
		}
		q.own = append(q.own, own)
		q.between = append(q.between, nil)
		for _, other := range p.Modes.Free {
			q.between[k] = append(q.between[k], product(mode, other))
		}
	}
	return q
}

func (q *quadratic) zeros() []float64 {
	return make([]float64, q.firstRow[len(q.factors)]*q.factors[0].Stride())
}

// part returns a view of a vector's rows for the k-th factor.
func (q *quadratic) part(vector []float64, k int) kernel.Matrix {
	whole := kernel.Matrix{Cols: q.factors[k].Cols, Data: vector}
	return whole.Slice(q.firstRow[k], q.firstRow[k+1])
}

// coupling multiplies x by those of the matrix's off-diagonal blocks that count.
func (q *quadratic) coupling(x []float64, counts func(k, other int) bool) []float64 {
	width := q.factors[0].Cols
	var inner []kernel.Matrix
	for k, factor := range q.factors {
		inner = append(inner, kernel.NewMatrix(width, width))
		q.part(x, k).AddTransposedTimes(inner[k], factor)
	}
	product := q.zeros()
	for k, factor := range q.factors {
		mix := kernel.NewMatrix(width, width)
		for other := range q.factors {
			if counts(k, other) {
				mix.Add(kernel.Hadamard([]kernel.Matrix{q.between[k][other], inner[other]}, -1))
			}
		}
		kernel.Mul(q.part(product, k), factor.Strided(), mix, nil)
	}
	return product
}

// times multiplies x by the matrix, and keeps of that what the constraints let move.
func (q *quadratic) times(x []float64) []float64 {
	product := q.coupling(x, func(k, other int) bool { return k != other })
	for k, own := range q.own {
		kernel.MulAdd(q.part(product, k), q.part(x, k).Strided(), own, nil)
	}
	return q.tangent(product)
}

// precondition solves for each factor as if the others stood still.
func (q *quadratic) precondition(x []float64) []float64 {
	solved := q.zeros()
	for k, inverse := range q.inverses {
		inverse.apply(q.part(solved, k), q.part(x, k))
	}
	return q.tangent(solved)
}

func (q *quadratic) tangent(x []float64) []float64 {
	for k, op := range q.operators {
		op.Tangent(q.factors[k].Dense(), q.part(x, k).Dense())
	}
	return x
}

// balance takes out of a step what only moves scale between modes. That changes no model, so nothing else bounds it.
func (q *quadratic) balance(step []float64) {
	// A column can be scaled if its constraint lets it move along itself.
	movable := q.tangent(kernel.Stack(q.factors).Data)
	for f := range q.factors[0].Cols {
		var growths []float64
		var columns, steps []*mat.VecDense
		for k, op := range q.operators {
			column := linalg.Column(q.factors[k], f)
			isScalable := op.ScaleFree || mat.Equal(column, linalg.Column(q.part(movable, k), f))
			if isScalable && mat.Dot(column, column) > 0 {
				columns = append(columns, column)
				steps = append(steps, linalg.Column(q.part(step, k), f))
				growths = append(growths, mat.Dot(column, steps[len(steps)-1])/mat.Dot(column, column))
			}
		}
		for k, growth := range growths {
			steps[k].AddScaledVec(steps[k], stat.Mean(growths, nil)-growth, columns[k])
		}
	}
}

// solve returns the step that minimizes the model, by preconditioned conjugate directions. It overwrites descent.
// Each direction is made conjugate to all earlier ones. The short recurrence would magnify rounding until meshes disagree.
func (q *quadratic) solve(descent []float64) []float64 {
	const mostSteps, tolerance = 40, 1e-6
	step := q.zeros()
	residual := q.tangent(descent)
	// The directions have unit curvature, and products has the matrix times each.
	var directions, products [][]float64
	var enough float64
	for range mostSteps {
		direction := q.precondition(residual)
		size := floats.Dot(residual, direction)
		enough = cmp.Or(enough, tolerance*size)
		if !(size > enough) {
			break
		}
		for k, earlier := range directions {
			floats.AddScaled(direction, -floats.Dot(direction, products[k]), earlier)
		}
		product := q.times(q.tangent(direction))
		norm := math.Sqrt(floats.Dot(direction, product))
		if !(norm > 0) {
			break
		}
		floats.Scale(1/norm, direction)
		floats.Scale(1/norm, product)
		length := floats.Dot(residual, direction)
		floats.AddScaled(step, length, direction)
		floats.AddScaled(residual, -length, product)
		directions = append(directions, direction)
		products = append(products, product)
	}
	return step
}
