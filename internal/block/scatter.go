package block

import (
	"github.com/meshntf/meshntf/internal/bulk"
	"github.com/meshntf/meshntf/internal/kernel"
	"github.com/meshntf/meshntf/internal/parallel"
)

// Work is cut into lanes by the data alone, never by the thread count, which fixes the order of every sum.
const (
	maxLanes = 16
	// shortestLane, in entries, keeps a lane worth a goroutine.
	shortestLane = 4096
	// entriesPerPrivateRow keeps the cost of a lane's own copy of the result small beside its work.
	entriesPerPrivateRow = 8
)

type run struct{ lo, hi int }

// scatter says how lanes add entries to rows without locks: they either
// touch distinct rows, or each has a private result, and these are added in order.
type scatter struct {
	lanes   [][]run
	private bool
}

func lanesFor(entries int) int { return max(1, min(maxLanes, entries/shortestLane)) }

// isShort says that a mode can afford a private result in every lane.
func isShort(rows, entries int) bool { return rows*lanesFor(entries)*entriesPerPrivateRow <= entries }

// planScatter cuts entries, which go to the rows index[e], into one run a lane.
func planScatter(index []uint32, rows int, sorted bool) scatter {
	n := len(index)
	lanes, plan := lanesFor(n), scatter{private: !sorted || isShort(rows, n)}
	if plan.private {
		lanes = max(min(lanes, 2), min(lanes, n/(rows*entriesPerPrivateRow)))
	}
	lo := 0
	for lane := range lanes {
		hi := max(lo, n*(lane+1)/lanes)
		for !plan.private && hi < n && index[hi] == index[hi-1] {
			hi++
		}
		plan.lanes, lo = append(plan.lanes, []run{{lo, hi}}), hi
	}
	return plan
}

func (s scatter) run(out kernel.Indexed, values []float64, sources []kernel.Indexed, threads int) {
	results := make([]kernel.Matrix, len(s.lanes))
	parallel.For(threads, len(s.lanes), func(_, lane int) {
		target := out
		if s.private && lane > 0 {
			results[lane] = kernel.NewMatrix(out.Rows.Rows, out.Rows.Cols)
			target.Rows = results[lane]
		}
		for _, r := range s.lanes[lane] {
			kernel.RowProducts(target, values, sources, r.lo, r.hi)
		}
	})
	if s.private {
		for _, result := range results[1:] {
			out.Rows.Add(result)
			bulk.Recycle(result.Data)
		}
	}
}
