package admm

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// polish takes each of the tile's rows from where the inner steps left it to its exact minimum.
func (t *tile) polish() {
	a := newActiveSet(t.op, t.strengths.l1, t.control.width())
	for i := range t.z.Rows {
		t.observedGram(a.gram, t.correction(t.lo+i))
		for f, weight := range t.weights {
			row := a.gram.Row(f)
			floats.Mul(row, t.weights)
			floats.Scale(weight, row)
			row[f] += t.strengths.ridge[f]
		}
		floats.MulTo(a.products, t.m.Row(i), t.weights)
		a.minimize(t.z.Row(i))
	}
}

// activeSet minimizes xᵀ·gram·x/2 − productsᵀx + l1ᵀ|x| within bounds or on the simplex. It holds the entries that are
// at a bound or at the kink of l1, solves for the others, and releases one that is held against its gradient.
// This is algorithm 16.3 of Nocedal and Wright, Numerical Optimization.
type activeSet struct {
	op           *prox.Operator
	gram         kernel.Matrix
	products, l1 []float64

	// side is 0 for an entry that is held, and else the sign that l1 takes it to have.
	side []float64
	free []int
	// reduced is the free entries' part of gram, and steps are its solutions for their descent and for ones.
	reduced, steps []float64
}

func newActiveSet(op *prox.Operator, l1 []float64, width int) *activeSet {
	if l1 == nil {
		l1 = make([]float64, width)
	}
	return &activeSet{
		op: op, gram: kernel.NewMatrix(width, width), products: make([]float64, width), l1: l1,
		side: make([]float64, width), reduced: make([]float64, width*width), steps: make([]float64, 2*width),
	}
}

// minimize moves a feasible x to the minimum.
func (a *activeSet) minimize(x []float64) {
	for f, value := range x {
		a.side[f] = math.Copysign(1, value)
		lo, hi := a.interval(f)
		if value <= lo || value >= hi {
			a.side[f] = 0
		}
	}
	// Rounding could otherwise release and hold one entry for ever.
	for range 10 * (len(x) + 1) {
		level, ok := a.solveFree(x)
		if !ok || a.advance(x) && !a.release(x, level) {
			return
		}
	}
}

// interval is where a free entry can move without meeting a bound or a kink.
func (a *activeSet) interval(f int) (lo, hi float64) {
	switch {
	case a.op.RowSimplex:
		return 0, math.Inf(1)
	case a.l1[f] == 0:
		return a.op.Lo, a.op.Hi
	case a.side[f] > 0:
		return math.Max(a.op.Lo, 0), a.op.Hi
	}
	return a.op.Lo, math.Min(a.op.Hi, 0)
}

func (a *activeSet) descent(x []float64, f int) float64 {
	return a.products[f] - floats.Dot(a.gram.Row(f), x)
}

// solveFree sets the step to the minimum over the free entries, and returns the multiplier of their sum.
func (a *activeSet) solveFree(x []float64) (level float64, ok bool) {
	a.free = a.free[:0]
	for f, side := range a.side {
		if side != 0 && a.gram.Row(f)[f] > 0 {
			a.free = append(a.free, f)
		}
	}
	count := len(a.free)
	if count == 0 {
		return 0, true
	}
	for k, f := range a.free {
		for l, g := range a.free {
			a.reduced[k*count+l] = a.gram.Row(f)[g]
		}
		a.reduced[k*count+k] *= 1 + 1e-14 // so that equal components can be solved for
		a.steps[2*k] = a.descent(x, f) - a.side[f]*a.l1[f]
		a.steps[2*k+1] = 1
	}
	factor, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: count, Stride: count, Data: a.reduced})
	if !ok {
		return 0, false
	}
	lapack64.Potrs(factor, blas64.General{Rows: count, Cols: 2, Stride: 2, Data: a.steps})
	if !a.op.RowSimplex {
		return 0, true
	}
	var sums [2]float64
	for k, step := range a.steps[:2*count] {
		sums[k%2] += step
	}
	level = (sums[0] + floats.Sum(x) - 1) / sums[1]
	for k := range count {
		a.steps[2*k] -= level * a.steps[2*k+1]
	}
	return level, true
}

// advance takes the step as far as the first bound or kink, and says whether that was all of it.
func (a *activeSet) advance(x []float64) (arrived bool) {
	length := 1.0
	blocked := -1
	var stop float64
	for k, f := range a.free {
		lo, hi := a.interval(f)
		target := x[f] + length*a.steps[2*k]
		if target < lo || target > hi {
			stop = min(max(target, lo), hi)
			length = (stop - x[f]) / a.steps[2*k]
			blocked = f
		}
	}
	for k, f := range a.free {
		lo, hi := a.interval(f)
		x[f] = min(max(x[f]+length*a.steps[2*k], lo), hi)
	}
	if blocked >= 0 {
		x[blocked] = stop
		a.side[blocked] = 0
	}
	return blocked < 0
}

// release frees the held entry whose move would gain most, and says whether there was one.
func (a *activeSet) release(x []float64, level float64) bool {
	chosen := -1
	var most, chosenSide float64
	for f, value := range x {
		if a.side[f] != 0 || a.gram.Row(f)[f] == 0 {
			continue
		}
		for _, direction := range [2]float64{1, -1} {
			side := direction
			if value != 0 {
				side = math.Copysign(1, value)
			}
			isOpen := direction > 0 && value < a.op.Hi || direction < 0 && value > a.op.Lo
			slope := direction*(a.descent(x, f)-level-side*a.l1[f]) - 1e-14*math.Abs(a.products[f])
			gain := slope / math.Sqrt(a.gram.Row(f)[f])
			if isOpen && gain > most {
				chosen = f
				chosenSide = side
				most = gain
			}
		}
	}
	if chosen >= 0 {
		a.side[chosen] = chosenSide
	}
	return chosen >= 0
}
