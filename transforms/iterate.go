package transforms

import (
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/graph/layout"
	"github.com/meshntf/meshntf/internal/graph/shuffle"
)

// Iterate takes the States of a fit and returns them after that many more iterations. Each takes two
// shuffles a mode, or one if the mode is short, and two for a Tucker model's core. The whole takes two more.
// A start that stops leaves the iterations, and one that had stopped passes them by.
func Iterate(s beam.Scope, plan *Plan, iterations int, state beam.PCollection) beam.PCollection {
	if iterations <= 0 {
		return state
	}
	s = s.Scope("meshntf.Iterate")
	l := plan.job().Layout
	f := deal(s, l, state)
	for i := 1; i <= iterations; i++ {
		f.iterate(s.Scope(fmt.Sprintf("Iteration%d", i)), i == iterations)
	}
	return f.end(s.Scope("End"))
}

// iterate adds one iteration: the scheme of §V-C of the paper, on a mesh with an axis for each mode.
func (f *flow) iterate(s beam.Scope, isLast bool) {
	for i, mode := range f.Updates {
		s := s.Scope(fmt.Sprintf("Mode%d", mode+1))
		update := update{Mode: mode, Next: f.modeAfter(i, isLast), InLastIteration: isLast}

		// Group by block of the mesh, and take each block's partial MTTKRP and Grams.
		multiplied := f.multiply(s, update)
		f.hands = multiplied.hands
		f.shares = []beam.PCollection{multiplied.keptShares}
		f.updated = mode
		if f.IsCore(mode) {
			// One owner adds up the blocks' projections, and updates the core.
			f.news = solveCore(s, f.Layout, multiplied.orders, multiplied.partials)
			continue
		}
		if f.IsShort(mode) {
			// Every block gets all the partials, and takes the steps below as part of its next stage.
			f.news = multiplied.partials
			continue
		}

		// Group by row block, combine the partials, then solve, project and update the dual.
		solved := solve(s, f.Layout, update, f.rows[mode], multiplied.orders, multiplied.partials)
		f.rows[mode] = solved.rows
		f.shares = append(f.shares, solved.shares)
		f.news = solved.summaries
		f.fallbacks = append(f.fallbacks, solved.fallbacks)
		f.parked = append(f.parked, solved.parked)
	}
}

// flow is the collections that are on their way between two updates.
type flow struct {
	*layout.Layout
	// updated is the mode of the last update, or none.
	updated int

	// These go to the blocks. news is the outcome of the last update: Summaries, or the Partials of a short mode.
	// Before the first update it is the Rows of the short modes.
	hands, news beam.PCollection
	shares      []beam.PCollection
	// fallbacks are Shares that wait for the next iteration, when the blocks know whether the extrapolation is rejected.
	fallbacks []beam.PCollection
	// rows has, by mode, the Rows that wait for that mode's next update.
	rows []beam.PCollection

	// These wait for the end: Rows, Endings, Pasts, and the States of trials that had stopped.
	parked, endings []beam.PCollection
	pasts, stopped  beam.PCollection
}

// none stands for a mode before the first update, or after the last.
const none = -1

// update says where in the unrolled iterations a stage is.
type update struct {
	// Next is the mode of the following update.
	Mode, Next      int
	InLastIteration bool
}

func (f *flow) modeAfter(i int, inLastIteration bool) int {
	if inLastIteration && i == len(f.Updates)-1 {
		return none
	}
	return f.Updates[(i+1)%len(f.Updates)]
}

// end lets the blocks judge the last iteration, and makes States again.
func (f *flow) end(s beam.Scope) beam.PCollection {
	f.fallbacks = nil
	f.multiply(s, update{Mode: none, Next: none})
	for _, mode := range f.FreeModes {
		if !f.IsShort(mode) {
			f.parked = append(f.parked, f.rows[mode])
		}
	}
	settled := settle(s, f.Layout, slices.Concat(f.parked, f.endings, []beam.PCollection{f.pasts})...)
	return shuffle.Flatten(s, f.Resources, settled, f.stopped)
}
