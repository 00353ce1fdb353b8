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

	gram      kernel.Matrix // of the other modes, over all cells, without weights
	weights   []float64     // zero for a dead component
	dead      []int
	strengths strengths
	shared    *system
	// toStored has the factor that takes each column of the scaled dual to Rows.Dual; fromStored undoes it.
	toStored, fromStored kernel.Matrix

	steps      int
	relaxation float64
	damping    float64 // ρ over the diagonal of G
	sumsToOne  bool    // the solve itself keeps each row's sum at one
	ownRho     bool    // a row with its own Gram matrix takes ρ from that
	zeroIsBest bool    // for a row with no data
	fromZero   bool    // the inner steps ignore the old rows
	clip       *kernel.Interval
}

// Update returns a row block after its mode's step of the next iteration. It takes the summaries of the
// modes updated so far in this iteration, and the partials of all the block's cells, each in a fixed order.
func (s *Solver) Update(c Control, earlier []Summary, rows Rows, partials []Partial, threads int) (Rows, Summary) {
	u := s.newUpdate(c, earlier, rows)
	count := rows.Feasible.Rows
	u.equations = combine(rows.First, count, partials, threads)
	u.new = Rows{Mode: rows.Mode, First: rows.First, Feasible: u.successor(rows.Feasible), Dual: u.successor(rows.Dual)}
	if s.Method == ADMoM || c.Extrapolation > 0 {
		u.new.Leading = u.successor(rows.Leading)
	}
	total := u.runTiles(threads)
	if u.new.Leading.Data == nil {
		total.Shared = total.Feasible
	}
	total.Penalty = floats.Sum(u.shared.rho) / float64(c.Rank)
	if len(partials) > 1 {
		bulk.Recycle(u.products.Data)
	}
	for i := 0; s.InPlace && i < len(partials); i++ {
		bulk.Recycle(partials[i].Products.Data)
	}
	return u.new, total
}

// runTiles updates every row, and returns the summary.
func (u *update) runTiles(threads int) Summary {
	count, rank := u.old.Feasible.Rows, u.control.Rank
	height := tileRows
	if u.op.CouplesRows {
		height = count
	}
	tiles := (count + height - 1) / height
	summaries := make([]*Summary, min(maxLanes, (tiles+tilesPerLane-1)/tilesPerLane))
	workspaces := make([]*tile, parallel.Threads(threads))
	parallel.For(threads, len(summaries), func(worker, lane int) {
		if workspaces[worker] == nil {
			workspaces[worker] = newTile(u, height)
		}
		summaries[lane] = laneSummary(rank)
		for t, end := parallel.Span(tiles, len(summaries), lane); t < end; t++ {
			workspaces[worker].run(t*height, min((t+1)*height, count), summaries[lane])
		}
	})
	total := newSummary(u.old.Mode, u.old.First, rank)
	for _, summary := range summaries {
		total.add(*summary)
		spareSummaries.Put(summary)
	}
	for _, t := range workspaces {
		if t != nil {
			spareBuffers.Put(t.buffers)
		}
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
	if u.InPlace && old.Data != nil {
		return old
	}
	return kernel.NewUnset(u.old.Feasible.Rows, u.control.Rank)
}

func (s *Solver) newUpdate(c Control, earlier []Summary, rows Rows) *update {
	moments := slices.Clone(c.Moments)
	for mode, total := range byMode(earlier, len(s.Shape), c.Rank) {
		if total != nil {
			moments[mode] = total.Shared
		}
	}
	op := s.operators[rows.Mode]
	u := &update{
		Solver: s, control: c, op: op, old: rows, weights: slices.Clone(c.Weights), shared: newSystem(c.Rank),
		toStored: kernel.NewMatrix(1, c.Rank), fromStored: kernel.NewMatrix(1, c.Rank),
		gram: gramProduct(moments, rows.Mode), strengths: s.strengthsFor(c, moments, rows.Mode),
	}
	// The kernels clip a row's padding too, which must stay zero.
	if op.Clip && op.L1 == 0 && op.Smooth == 0 && op.Lo <= 0 && op.Hi >= 0 {
		u.clip = &kernel.Interval{Lo: op.Lo, Hi: op.Hi}
	}
	if s.Method == ADMoM {
		u.configurePaper()
	} else {
		u.configureAlternating()
	}
	for f, factor := range u.toStored.Data {
		if factor != 0 {
			u.fromStored.Data[f] = 1 / factor
		}
	}
	u.shared.prepare(u, u.gram)
	return u
}

// equations are the data's side of a row block's normal equations.
type equations struct {
	products kernel.Matrix
	// slot has each row's place in corrections, counted from 1; it is nil if no row has one.
	slot        []uint32
	corrections kernel.Matrix
}

func combine(first, count int, partials []Partial, threads int) equations {
	e := equations{products: partials[0].Products}
	if len(partials) > 1 {
		e.products = kernel.NewUnset(count, e.products.Cols)
		lanes := min(maxLanes, 1+count/1024)
		parallel.For(threads, lanes, func(_, lane int) {
			lo, hi := parallel.Span(count, lanes, lane)
			clear(e.products.Slice(lo, hi).Data)
			for _, p := range partials {
				start := p.First - first
				if from, to := max(lo, start), min(hi, start+p.Products.Rows); from < to {
					e.products.Slice(from, to).Add(p.Products.Slice(from-start, to-start))
				}
			}
		})
	}
	var slots uint32
	for _, p := range partials {
		for _, row := range p.Corrections.Rows {
			if e.slot == nil {
				e.slot = make([]uint32, count)
			}
			if at := &e.slot[p.First-first+int(row)]; *at == 0 {
				slots++
				*at, e.corrections.Cols = slots, p.Corrections.Sums.Cols
			}
		}
	}
	if len(partials) == 1 {
		e.corrections = partials[0].Corrections.Sums
		return e
	}
	e.corrections = kernel.NewMatrix(int(slots), e.corrections.Cols)
	for _, p := range partials {
		for i, row := range p.Corrections.Rows {
			floats.Add(e.correction(p.First-first+int(row)), p.Corrections.Sums.Row(i))
		}
	}
	return e
}

// correction returns a row's packed Gram correction, or nil.
func (e equations) correction(row int) []float64 {
	if e.slot == nil || e.slot[row] == 0 {
		return nil
	}
	return e.corrections.Row(int(e.slot[row]) - 1)
}
