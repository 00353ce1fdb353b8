package start

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// feasible turns an unconstrained CP model, which it overwrites, into a start: it gives the columns the signs and sizes
// that suit their constraints, and projects them. It returns the random start if there is no model, or no plausible one.
func (r Request) feasible(weights []float64, factors []kernel.Matrix, random Start) Start {
	if factors == nil {
		return random
	}
	// Missing cells were taken as zeros.
	share := r.Data.ObservedShare()
	floats.Scale(1/share, weights)
	// Where algebra fails, its components are large and cancel each other.
	const mostEnergy = 10
	if !(r.warm(weights, factors).ComponentEnergy()*share < mostEnergy*r.Data.Energy) {
		return random
	}
	r.chooseSigns(weights, factors)
	for mode, factor := range factors {
		floats.Mul(weights, r.resize(mode, factor))
		r.Ops[mode].Apply(factor.Dense(), prox.Step{})
	}
	return r.warm(weights, factors)
}

// resize divides a factor's columns by their natural sizes, and returns those.
func (r Request) resize(mode int, factor kernel.Matrix) []float64 {
	sizes := r.naturalSizes(mode, factor)
	for i := range factor.Rows {
		floats.Div(factor.Row(i), sizes)
	}
	return sizes
}

// chooseSigns makes the weights positive, and flips columns so that projection changes them least.
func (r Request) chooseSigns(weights []float64, factors []kernel.Matrix) {
	// flipCost[f][mode] is how much more of a column projection removes once it is flipped.
	flipCost := kernel.NewMatrix(len(weights), len(factors))
	for mode, factor := range factors {
		asItIs := r.projectionLoss(mode, factor, 1)
		for f, loss := range r.projectionLoss(mode, factor, -1) {
			flipCost.Row(f)[mode] = loss - asItIs[f]
		}
	}
	for f := range weights {
		costs := flipCost.Row(f)
		signs := make([]float64, len(factors))
		for mode, cost := range costs {
			signs[mode] = math.Copysign(1, cost)
			costs[mode] = math.Abs(cost)
		}
		if floats.Prod(signs)*weights[f] < 0 {
			signs[floats.MinIdx(costs)] *= -1
		}
		weights[f] = math.Abs(weights[f])
		for mode, factor := range factors {
			for i := range factor.Rows {
				factor.Row(i)[f] *= signs[mode]
			}
		}
	}
}

// projectionLoss returns the share of each column's squares that the constraint removes, after a change of sign.
// Of a constraint that fixes sizes, only the sign counts.
func (r Request) projectionLoss(mode int, factor kernel.Matrix, sign float64) []float64 {
	op := r.Ops[mode]
	flipped := factor.Clone()
	floats.Scale(sign, flipped.Data)
	projected := flipped.Clone()
	if op.ScaleFree {
		op.Apply(projected.Dense(), prox.Step{})
	} else {
		kernel.Combine(projected.Data, 1, flipped.Data, 0, flipped.Data, signsOf(op))
	}
	floats.Sub(projected.Data, flipped.Data)
	lost := linalg.TransposedTimes(projected, projected)
	whole := linalg.TransposedTimes(flipped, flipped)
	// Where the constraint does not care, a column is made mostly positive.
	const preference = 1e-9
	losses := make([]float64, factor.Cols)
	for f := range losses {
		energy := math.Max(whole.Row(f)[f], 1e-300)
		sum := mat.Sum(linalg.Column(flipped, f))
		losses[f] = lost.Row(f)[f]/energy - preference*float64(mode+1)*math.Copysign(1, sum)
	}
	return losses
}

// signsOf returns the numbers that have a sign which a constraint allows.
func signsOf(op *prox.Operator) kernel.Interval {
	switch {
	case op.Lo >= 0:
		return kernel.Interval{Lo: 0, Hi: math.Inf(1)}
	case op.Hi <= 0:
		return kernel.Interval{Lo: math.Inf(-1), Hi: 0}
	}
	return kernel.Unbounded
}

// naturalSizes returns what each column must be divided by to be near its constraint's set, or else of a size near one.
func (r Request) naturalSizes(mode int, factor kernel.Matrix) []float64 {
	op := r.Ops[mode]
	sizes := make([]float64, factor.Cols)
	for f := range sizes {
		column := mat.Col(nil, f, factor.Dense())
		switch {
		case op.ColumnSimplex:
			sizes[f] = floats.Norm(column, 1)
		case op.Orthonormal:
			sizes[f] = floats.Norm(column, 2)
		case op.RowSimplex:
			sizes[f] = floats.Norm(column, 1) * float64(factor.Cols) / float64(factor.Rows)
		case op.ScaleFree:
			sizes[f] = floats.Norm(column, math.Inf(1))
		default:
			sizes[f] = sizeWithin(column, op.Lo, op.Hi)
		}
		if !(sizes[f] > 0) {
			sizes[f] = 1
		}
	}
	if op.RowSimplex {
		return sizesForRowSums(factor, sizes)
	}
	return sizes
}

// sizeWithin returns a divisor that takes a column between lo and hi, if one does.
func sizeWithin(column []float64, lo, hi float64) float64 {
	least, most := slices.Min(column), slices.Max(column)
	var size float64
	if hi > 0 {
		size = most / hi
	}
	if lo < 0 {
		size = math.Max(size, least/lo)
	}
	if size > 0 {
		return size
	}
	// No bound is ahead of the column, so it only has to clear the one behind it.
	return floats.Norm(column, math.Inf(1)) / (1 + 10*math.Min(math.Abs(lo), math.Abs(hi)))
}

// sizesForRowSums returns the divisors that bring the rows' sums nearest to one, or else the given ones.
func sizesForRowSums(factor kernel.Matrix, otherwise []float64) []float64 {
	ones := mat.NewVecDense(factor.Rows, slices.Repeat([]float64{1}, factor.Rows))
	var multipliers mat.VecDense
	if factor.Rows < factor.Cols || multipliers.SolveVec(factor.Dense(), ones) != nil || !(mat.Min(&multipliers) > 0) {
		return otherwise
	}
	sizes := slices.Repeat([]float64{1}, factor.Cols)
	floats.Div(sizes, multipliers.RawVector().Data)
	return sizes
}
