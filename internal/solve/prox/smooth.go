package prox

import (
	"math"
	"slices"
)

// node is one equation of a tridiagonal system, after some of the others were eliminated:
//
//	mass z + left (z − z_previous) + right (z − z_next) = load,
//
// where right is the next node's left. In this form elimination never subtracts, so it is accurate
// at any stiffness.
type node struct {
	row              int
	mass, left, load float64
}

// elimination gives one unknown from two that are solved before it.
type elimination struct {
	row, previous, next      int
	base, byPrevious, byNext float64
}

// negligibleLink cuts a link before it decays into the slow subnormal numbers.
const negligibleLink = 1e-100

// smooth minimizes the cost of e at every entry plus stiffness/2 times the squared differences. Parse leaves
// at most one finite bound, and an l1 term only where the bound fixes the sign, which makes that term linear.
func (w *workspace) smooth(x []float64, e entryStep, stiffness float64) {
	sign, bound := 1.0, e.lo
	if !math.IsInf(e.hi, 1) {
		sign, bound = -1, -e.hi
	}
	if math.IsInf(bound, -1) {
		w.solveChain(x, stiffness, math.Inf(-1))
		return
	}
	for i, v := range x {
		x[i] = sign*v - e.threshold - bound
	}
	w.solveChain(x, stiffness, 0)
	for i, v := range x {
		x[i] = sign * (v + bound)
	}
}

// solveChain minimizes ‖z−x‖² + stiffness ‖Dz‖² over z >= floor, in place. The floor is 0 or −∞.
//
// The system is an M-matrix, so an unknown whose load is positive is positive in the solution, and
// eliminating it only raises its neighbours' loads (Chandrasekaran's active-set method). When no such
// unknown is left, zero is optimal for the rest. Each is eliminated at most once, so the time is
// linear. Without a floor all go in order, which is the Thomas algorithm.
func (w *workspace) solveChain(x []float64, stiffness, floor float64) {
	n := len(x)
	waiting := w.waiting[:0]
	eliminated := w.eliminated[:0]
	for i := 0; i <= n; i++ {
		// The last row is followed by a stand-in with no link.
		next := node{row: n - 1}
		if i < n {
			next = node{row: i, mass: 1, load: x[i]}
			if i > 0 {
				next.left = stiffness
			}
			x[i] = 0
		}
		// The negation lets NaN spread, so that a diverging fit stays visible.
		for top := len(waiting) - 1; top >= 0 && !(waiting[top].load <= floor); top-- {
			previous := &node{}
			if top > 0 {
				previous = &waiting[top-1]
			}
			eliminated = append(eliminated, eliminate(previous, waiting[top], &next))
			waiting = waiting[:top]
		}
		waiting = append(waiting, next)
	}
	for _, e := range slices.Backward(eliminated) {
		x[e.row] = e.base + e.byPrevious*x[e.previous] + e.byNext*x[e.next]
	}
	w.waiting = waiting
	w.eliminated = eliminated
}

// eliminate folds an equation into those of its neighbours.
func eliminate(previous *node, n node, next *node) elimination {
	inverse := 1 / (n.mass + n.left + next.left)
	e := elimination{n.row, previous.row, next.row, n.load * inverse, n.left * inverse, next.left * inverse}
	previous.mass += e.byPrevious * n.mass
	previous.load += e.byPrevious * n.load
	next.mass += e.byNext * n.mass
	next.load += e.byNext * n.load
	next.left = e.byNext * n.left
	if next.left < negligibleLink {
		next.left = 0
	}
	return e
}
