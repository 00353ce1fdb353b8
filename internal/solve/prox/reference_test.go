package prox

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// The reference solutions share nothing with the operators. A convex piece of a feasible set is a
// polyhedron, and its optimum is found by trying every set of active constraints.

// equality is normal·z = offset.
type equality struct {
	normal []float64
	offset float64
}

// rule is what a spec means, written down independently of Parse.
type rule struct {
	lo, hi                    float64
	rowSimplex, columnSimplex bool
	rises, falls, unimodal    bool
	cardinality               int
	l1, smooth                bool
}

// problem is one proximal step on a vector whose entries have their own weights.
type problem struct {
	x, rho, l1 []float64
	smooth     float64
}

func (p problem) objective(z []float64) float64 {
	sum := 0.0
	for i, v := range z {
		sum += p.rho[i]/2*(v-p.x[i])*(v-p.x[i]) + p.l1[i]*math.Abs(v)
		if i > 0 {
			sum += p.smooth / 2 * (v - z[i-1]) * (v - z[i-1])
		}
	}
	return sum
}

// minimum returns the least objective over the vectors that satisfy r and are zero where the bits
// of zeros say. Each entry is in turn at a bound, zero, positive, negative or tied to the last one.
func (p problem) minimum(r rule, zeros uint) float64 {
	const states = 6
	n, best := len(p.x), math.Inf(1)
	for code := range int(math.Pow(states, float64(n))) {
		var active []equality
		slope, possible := make([]float64, n), true
		for i := 0; i < n && possible; i, code = i+1, code/states {
			normal := make([]float64, n)
			normal[i] = 1
			switch state := code % states; {
			case zeros>>i&1 == 1 && state != 0:
				possible = false
			case state <= 2:
				level := []float64{0, r.lo, r.hi}[state]
				possible = state == 0 || level != 0 && !math.IsInf(level, 0)
				active = append(active, equality{normal, level})
			case state == 3:
				slope[i] = p.l1[i]
			case state == 4:
				slope[i], possible = -p.l1[i], p.l1[i] > 0
			case i > 0 && (r.rises || r.falls || r.unimodal):
				normal[i-1], slope[i] = -1, slope[i-1]
				active = append(active, equality{normal, 0})
			default:
				possible = false
			}
		}
		if !possible {
			continue
		}
		if z := p.solve(active, slope, r.rowSimplex || r.columnSimplex); z != nil && r.allows(z, 1e-11) {
			best = min(best, p.objective(z))
		}
	}
	return best
}

// solve minimizes the smooth terms plus slope·z under equalities, or returns nil if they conflict.
func (p problem) solve(active []equality, slope []float64, sumToOne bool) []float64 {
	n := len(p.x)
	if sumToOne {
		active = append(active, equality{constant(n, 1), 1})
	}
	size := n + len(active)
	system, right := mat.NewDense(size, size, nil), mat.NewVecDense(size, nil)
	add := func(i, j int, v float64) { system.Set(i, j, system.At(i, j)+v) }
	for i := range n {
		add(i, i, p.rho[i])
		right.SetVec(i, p.rho[i]*p.x[i]-slope[i])
		if i > 0 {
			add(i, i, p.smooth)
			add(i-1, i-1, p.smooth)
			add(i, i-1, -p.smooth)
			add(i-1, i, -p.smooth)
		}
	}
	for k, h := range active {
		right.SetVec(n+k, h.offset)
		for i, v := range h.normal {
			add(n+k, i, v)
			add(i, n+k, v)
		}
	}
	var solution mat.VecDense
	if solution.SolveVec(system, right) != nil {
		return nil
	}
	return solution.RawVector().Data[:n]
}

// allows checks everything but the cardinality, on a column, or on a row for the row simplex.
func (r rule) allows(z []float64, slack float64) bool {
	sum, rose, fell, valley := 0.0, false, false, false
	for i, v := range z {
		if !(v >= r.lo-slack && v <= r.hi+slack) {
			return false
		}
		sum += v
		if i > 0 {
			valley = valley || fell && v > z[i-1]+slack
			rose, fell = rose || v > z[i-1]+slack, fell || v < z[i-1]-slack
		}
	}
	offSimplex := (r.rowSimplex || r.columnSimplex) && math.Abs(sum-1) > slack+1e-14
	broken := offSimplex || r.rises && fell || r.falls && rose || r.unimodal && valley
	return !broken
}

// sparseMinimum tries every support that is small enough.
func (p problem) sparseMinimum(r rule) float64 {
	n := len(p.x)
	alone, best := make([][2]float64, n), math.Inf(1)
	for i := range n {
		entry := problem{x: p.x[i : i+1], rho: p.rho[i : i+1], l1: p.l1[i : i+1]}
		alone[i] = [2]float64{entry.minimum(r, 1), entry.minimum(r, 0)}
	}
	for support := range uint(1) << n {
		sum := 0.0
		for i := range n {
			sum += alone[i][support>>i&1]
		}
		if bits.OnesCount(support) <= r.cardinality {
			best = min(best, sum)
		}
	}
	return best
}

func constant(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }
