package block

import (
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Work is cut into lanes by the data alone, never by the thread count, which fixes the order of every sum.
const (
	maxLanes = 16
	// shortestLane, in entries, keeps a lane worth a goroutine.
	shortestLane = 4096
	// entriesPerPrivateRow keeps the cost of a lane's own copy of the result small beside its work.
	entriesPerPrivateRow = 8
)

// run is the entries from lo up to hi.
type run struct{ lo, hi int }

// scatter says how lanes add entries to rows without locks: they either
// touch distinct rows, or each has a private result, and these are added in order.
type scatter struct {
	lanes   [][]run
	private bool
}

func lanesFor(entries int) int { return max(1, min(maxLanes, entries/shortestLane)) }

// inLanes calls do for each lane's part of [0, n).
func inLanes(n, threads int, do func(lo, hi int)) {
	lanes := lanesFor(n)
	parallel.For(threads, lanes, func(_, lane int) { do(parallel.Span(n, lanes, lane)) })
}

// threadsFor spares few entries the cost of more threads.
func threadsFor(entries, threads int) int { return min(parallel.Threads(threads), lanesFor(entries)) }

// isShort says that a mode has so few rows that every lane can have its own copy of the result.
func isShort(rows, entries int) bool { return rows*lanesFor(entries)*entriesPerPrivateRow <= entries }

// planScatter cuts entries, which go to the rows index[e], into one run a lane.
func planScatter(index []uint32, rows int, sorted bool) scatter {
	n := len(index)
	lanes := lanesFor(n)
	plan := scatter{private: !sorted || isShort(rows, n)}
	if plan.private {
		lanes = max(min(lanes, 2), min(lanes, n/(rows*entriesPerPrivateRow)))
	}
	lo := 0
	for lane := range lanes {
		hi := max(lo, n*(lane+1)/lanes)
		for !plan.private && hi < n && index[hi] == index[hi-1] {
			hi++
		}
		plan.lanes = append(plan.lanes, []run{{lo, hi}})
		lo = hi
	}
	return plan
}

// run adds the entries' products to out, which must be zero. It skips those that a filter, which may be nil, holds back.
func (s scatter) run(out kernel.Indexed, values []float64, sources []kernel.Indexed, through *filter, threads int) {
	add := func(sum kernel.Matrix, lane, _ int) {
		if through != nil {
			through.addProducts(kernel.Indexed{Rows: sum, Index: out.Index}, values, sources, s.lanes[lane])
			return
		}
		for _, r := range s.lanes[lane] {
			kernel.RowProducts(kernel.Indexed{Rows: sum, Index: out.Index}, values, sources, r.lo, r.hi)
		}
	}
	if s.private {
		sumOfLanes(out.Rows, len(s.lanes), threads, add)
	} else {
		parallel.For(threads, len(s.lanes), func(_, lane int) { add(out.Rows, lane, 0) })
	}
}

// list returns the products of the entries that pass a filter, for their rows alone. The lanes must not be private.
func (s scatter) list(index []uint32, among int, values []float64, sources []kernel.Indexed, through *filter, threads int) Products {
	rows := make([][]uint32, len(s.lanes))
	sums := make([]kernel.Matrix, len(s.lanes))
	parallel.For(threads, len(s.lanes), func(_, lane int) {
		rows[lane], sums[lane] = through.listProducts(index, values, sources, s.lanes[lane])
	})
	return Products{kernel.Stack(sums), &RowList{slices.Concat(rows...), among}}
}

// sumOfLanes cuts steps into lanes, lets each add to a matrix of its own, and sets dst to their sum.
func sumOfLanes(dst kernel.Matrix, steps, threads int, add func(sum kernel.Matrix, lo, hi int)) {
	sums := make([]kernel.Matrix, min(maxLanes, steps))
	parallel.For(threads, len(sums), func(_, lane int) {
		sums[lane] = dst
		if lane > 0 {
			sums[lane] = kernel.NewUnset(dst.Rows, dst.Cols)
		}
		clear(sums[lane].Data)
		lo, hi := parallel.Span(steps, len(sums), lane)
		add(sums[lane], lo, hi)
	})
	addLanes(sums, threads)
}

// addLanes adds the other sums to the first, in order, and recycles them.
func addLanes(sums []kernel.Matrix, threads int) {
	const valuesPerTask = 1 << 17
	tasks := ceilDiv(len(sums[0].Data)*(len(sums)-1), valuesPerTask)
	parallel.For(threads, tasks, func(_, task int) {
		lo, hi := parallel.Span(sums[0].Rows, tasks, task)
		for _, sum := range sums[1:] {
			sums[0].Slice(lo, hi).Add(sum.Slice(lo, hi))
		}
	})
	for _, sum := range sums[1:] {
		bulk.Recycle(sum.Data)
	}
}
