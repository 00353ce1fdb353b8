package rowsolve

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// solveExactly takes each of the tile's rows from where the inner steps left it to its exact minimum.
func (t *tile) solveExactly() {
	if t.activeSet == nil {
		t.activeSet = newActiveSet(t.Op, t.Strengths.L1, t.width())
	}
	a := t.activeSet
	for i := range t.z.Rows {
		gram, observed := t.ownGram(i)
		t.setPull(a.prior, gram, observed)
		t.weigh(a.gram, gram, a.prior.ridge)
		floats.MulTo(a.products, t.m.Row(i), t.weights)
		floats.Add(a.products[:len(a.prior.pull)], a.prior.pull)
		a.minimize(t.z.Row(i))
	}
	// Where a component has hardly any curvature, a row's sum drifts.
	if t.Op.RowSimplex {
		projectPositive(t.Op, t.z)
	}
}

// activeSet minimizes xᵀ·gram·x/2 − productsᵀx + l1ᵀ|x| within bounds or on the simplex. It holds the entries that are
// at a bound or at the kink of l1, solves for the others, and releases one that is held against its gradient.
// This is algorithm 16.3 of Nocedal and Wright, Numerical Optimization.
type activeSet struct {
	op           *prox.Operator
	gram         kernel.Matrix
	products, l1 []float64
	// prior has the row's ridge and pull.
	prior *system

	// side is 0 for an entry that is held, and else the sign that l1 takes it to have.
	side []float64
	free []int
	// reduced is the free entries' part of gram, and steps and ones are its solutions for their descent and for ones.
	reduced     cholesky
	steps, ones []float64
	// point has a copy of x, and curved is gram times that.
	point, curved kernel.Matrix
}

func newActiveSet(op *prox.Operator, l1 []float64, width int) *activeSet {
	if l1 == nil {
		l1 = make([]float64, width)
	}
	return &activeSet{
		op: op, gram: kernel.NewMatrix(width, width), products: make([]float64, width), l1: l1, prior: newSystem(width),
		side: make([]float64, width), reduced: newCholesky(width), steps: make([]float64, width), ones: make([]float64, width),
		point: kernel.NewMatrix(1, width), curved: kernel.NewMatrix(1, width),
	}
}

// minimize moves a feasible x to the minimum.
func (a *activeSet) minimize(x []float64) {
	for f, value := range x {
		a.side[f] = math.Copysign(1, value)
		lo, hi := a.interval(f)
		if value <= lo || value >= hi || a.gram.Row(f)[f] == 0 {
			a.side[f] = 0
		}
	}
	// Rounding could otherwise release and hold one entry for ever.
	for range 10 * (len(x) + 1) {
		level := a.solveFree(x)
		if a.advance(x) && !a.release(x, level) {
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

// descent returns minus the quadratic's gradient. It lasts until the next call.
func (a *activeSet) descent(x []float64) []float64 {
	copy(a.point.Data, x)
	kernel.Mul(a.curved, a.point.Strided(), a.gram, nil)
	return floats.SubTo(a.curved.Row(0), a.products, a.curved.Row(0))
}

// solveFree sets the step to the minimum over the free entries, and returns the multiplier of their sum.
func (a *activeSet) solveFree(x []float64) (level float64) {
	a.free = a.free[:0]
	descent := a.descent(x)
	for f, side := range a.side {
		if side != 0 {
			a.steps[len(a.free)] = descent[f] - side*a.l1[f]
			a.free = append(a.free, f)
		}
	}
	steps := a.steps[:len(a.free)]
	a.reduced.factor(a.gram, a.free)
	a.reduced.solve(steps)
	if !a.op.RowSimplex || len(steps) == 0 {
		return 0
	}
	ones := a.ones[:len(steps)]
	for k := range ones {
		ones[k] = 1
	}
	a.reduced.solve(ones)
	level = (floats.Sum(steps) + floats.Sum(x) - 1) / floats.Sum(ones)
	floats.AddScaled(steps, -level, ones)
	return level
}

// advance takes the step as far as the first bound or kink, and says whether that was all of it.
func (a *activeSet) advance(x []float64) (arrived bool) {
	length := 1.0
	blocked := -1
	var stop float64
	for k, f := range a.free {
		lo, hi := a.interval(f)
		target := x[f] + length*a.steps[k]
		if target < lo || target > hi {
			stop = min(max(target, lo), hi)
			length = (stop - x[f]) / a.steps[k]
			blocked = f
		}
	}
	for k, f := range a.free {
		lo, hi := a.interval(f)
		x[f] = min(max(x[f]+length*a.steps[k], lo), hi)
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
	descent := a.descent(x)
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
			slope := direction*(descent[f]-level-side*a.l1[f]) - 1e-14*math.Abs(a.products[f])
			if !isOpen || slope <= 0 {
				continue
			}
			gain := slope / math.Sqrt(a.gram.Row(f)[f])
			if gain > most {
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
