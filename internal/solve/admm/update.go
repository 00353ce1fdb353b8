package admm

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

const (
	// tileRows rows stay in the first-level cache through all their inner steps.
	tileRows = 48
	// A lane is the unit of parallel work; lanes follow from the row count alone, which fixes the order of sums.
	maxLanes, tilesPerLane = 32, 2
)

// update is one mode's update of one row block: what all its rows share.
type update struct {
	*Solver
	control  Control
	op       *prox.Operator
	old, new Rows
	equations
	// plain is least squares' equations, beside those of a loss that sweeps. Only the last mode has it.
	plain  *equations
	loss   loss
	traits LossTraits
	// sizes are those of the old columns.
	sizes []float64

	gram      kernel.Matrix // of the other modes, over all cells, without weights
	weights   []float64     // zero for a dead component
	dead      []int
	strengths strengths
	// weightProducts has the product of each two weights.
	weightProducts kernel.Matrix
	shared         *system
	// toStored has the factor that takes each column of U to Rows.Dual; fromStored undoes it.
	toStored, fromStored kernel.Matrix

	// The method chooses the rest.
	schedule
	penalty      float64 // ρ, as the history reports it
	leads        bool    // the other modes see Rows.Leading
	isProcrustes bool    // one exact step replaces the inner steps
	sumsToOne    bool    // the solve itself keeps each row's sum at one
	ownRho       bool    // a row with its own Gram matrix takes ρ from that
	zeroIsBest   bool    // for a row with no data
	fromZero     bool    // the inner steps ignore the old rows
	clip         *kernel.Interval
	// leastSizes, unless nil, has the size under which each column's values become zero.
	leastSizes []float64
}

// schedule says which inner steps an update takes.
type schedule struct {
	steps      int
	relaxation float64
	damping    float64 // ρ over the diagonal of G
	settles    bool    // the steps end once they no longer move the rows
	polishes   bool    // an active set then finds each row's exact minimum
	// negligible, unless zero, is the share of the largest column's energy under which one counts as dead.
	negligible float64
}

// Update returns a row block after its mode's step of the next iteration, and a summary of each of its strips.
// It takes the Total of each mode updated so far in this iteration, and the partials of the blocks that meet
// the rows, in the order of the blocks. It overwrites rows, and only reads the rest.
func (s *Solver) Update(c Control, earlier []Summary, rows Rows, partials []Partial, threads int) (Rows, []Summary) {
	rows = s.withBest(c, rows)
	if c.Search.revises() {
		return s.revise(c, rows)
	}
	c.Leap.land(rows)
	u := s.newUpdate(c, earlier, rows)
	u.equations = combine(rows.First, rows.Feasible.Rows, partials, threads)
	if plain := plainOf(partials); plain != nil {
		combined := combine(rows.First, rows.Feasible.Rows, plain, threads)
		u.plain = &combined
	}
	u.new = Rows{Mode: rows.Mode, First: rows.First, Feasible: rows.Feasible, Dual: u.successor(rows.Dual), Best: rows.Best}
	if u.leads {
		u.new.Leading = u.successor(rows.Leading)
	}
	var summaries []Summary
	for first, end := range s.Strips.SpansWithin(rows.Mode, rows.First, rows.End()) {
		summary := u.runStrip(first-rows.First, end-rows.First, threads)
		for _, p := range partials {
			if first <= p.First && p.First < end {
				summary.addMeasures(p.Measures)
			}
		}
		summaries = append(summaries, summary)
	}
	if !isWhole(partials) {
		bulk.Recycle(u.products.Data)
	}
	return u.new, summaries
}

// runStrip updates rows lo to hi of the row block, and returns their summary.
func (u *update) runStrip(lo, hi, threads int) Summary {
	height := u.tileHeight()
	if u.op.CouplesRows {
		height = hi - lo
	}
	tiles := (hi - lo + height - 1) / height
	lanes := make([]*Summary, min(maxLanes, (tiles+tilesPerLane-1)/tilesPerLane))
	workspaces := make([]*tile, parallel.Threads(threads))
	parallel.For(threads, len(lanes), func(worker, lane int) {
		if workspaces[worker] == nil {
			workspaces[worker] = newTile(u, height)
		}
		lanes[lane] = laneSummary(u.control.width())
		firstTile, endTile := parallel.Span(tiles, len(lanes), lane)
		workspaces[worker].runLane(lo+firstTile*height, min(lo+endTile*height, hi), lanes[lane])
	})
	for _, t := range workspaces {
		if t != nil {
			spareBuffers.Put(t.buffers)
		}
	}
	total := newSummary(u.old.Mode, u.old.First+lo, u.control.width())
	for _, summary := range lanes {
		total.add(*summary)
		spareSummaries.Put(summary)
	}
	if !u.leads {
		total.Shared = total.Feasible
	}
	total.Penalty = u.penalty
	if u.control.Leap.IsOn {
		total.Rows = u.new.Feasible.Slice(lo, hi).Clone()
		total.Descent = u.descent(lo, hi)
	}
	return total
}

// These spare an iteration most of its garbage, which is costly to collect beside a large Beam graph.
var spareSummaries, spareBuffers sync.Pool

func laneSummary(rank int) *Summary {
	if s, ok := spareSummaries.Get().(*Summary); ok && len(s.Inner) == rank {
		s.clear()
		return s
	}
	s := newSummary(0, 0, rank)
	return &s
}

// successor returns the memory for a matrix's next values. A tile reads its old rows before it writes new ones.
func (u *update) successor(old kernel.Matrix) kernel.Matrix {
	if old.Data != nil {
		return old
	}
	return kernel.NewUnset(u.old.Feasible.Rows, u.control.width())
}

func (s *Solver) newUpdate(c Control, earlier []Summary, rows Rows) *update {
	moments := c.momentsWith(earlier)
	gram := s.model.gram(c.Weights, moments, rows.Mode)
	strengths := s.model.strengths(s, c, moments, rows.Mode)
	// From here on the model is this mode's columns, whatever joins them to the other modes.
	c.Weights = s.model.columnWeights(c.Weights, rows.Mode)
	op := s.operators[rows.Mode]
	u := &update{
		Solver: s, control: c, op: op, old: rows, weights: slices.Clone(c.Weights), shared: newSystem(c.width()),
		toStored: kernel.NewMatrix(1, c.width()), fromStored: kernel.NewMatrix(1, c.width()),
		gram: gram, strengths: strengths,
		loss: s.lossFor(c.Data), traits: s.LossOn(c.Data), sizes: columnSizes(moments[rows.Mode], s.Shape[rows.Mode]),
	}
	// The kernels clip a row's padding too, which must stay zero.
	if op.Clip && op.L1 == 0 && op.Smooth == 0 && op.Lo <= 0 && op.Hi >= 0 {
		u.clip = &kernel.Interval{Lo: op.Lo, Hi: op.Hi}
	}
	// Poisson's loss has a slope but no curvature where a component meets none of a row's counts.
	const leastCurvature = 1e-13
	for f := 0; u.traits.NeedsPositive && f < c.width(); f++ {
		u.strengths.ridge[f] += leastCurvature * u.gram.Row(f)[f] * c.Weights[f] * c.Weights[f]
	}
	u.setPull(u.shared, u.gram, u.sliceCells())
	s.method.configure(u)
	for f, factor := range u.toStored.Data {
		if factor != 0 {
			u.fromStored.Data[f] = 1 / factor
		}
	}
	u.weightProducts = kernel.NewMatrix(c.width(), c.width())
	for f, weight := range u.weights {
		floats.ScaleTo(u.weightProducts.Row(f), weight, u.weights)
	}
	u.shared.prepare(u, u.gram)
	return u
}
