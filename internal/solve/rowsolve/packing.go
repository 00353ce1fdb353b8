package rowsolve

import (
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// In a very sparse tensor most rows may have no data to lift them from zero, but few tiles have only such rows.
// The others are then packed into full tiles, so that the inner steps follow the rows with data.

// runLane updates rows lo to hi a tile at a time, and adds them to summary.
func (t *tile) runLane(lo, hi int, summary *state.Summary) {
	if t.mayPack() && t.isMostlyEmpty(lo, hi) {
		t.runPacked(lo, hi, summary)
		return
	}
	height := t.buffers[0].Rows
	for ; lo < hi; lo += height {
		t.run(lo, min(lo+height, hi), summary)
	}
}

// mayPack says that a row without products ends at zero, and that no row's update depends on its position.
func (u *update) mayPack() bool {
	return u.zeroIsBest && len(u.dead) == 0 && !u.hasOwnGrams()
}

func (u *update) hasProducts(row int) bool { return !kernel.IsZero(u.products.Slice(row, row+1).Data) }

// isMostlyEmpty judges by a sample of the rows.
func (u *update) isMostlyEmpty(lo, hi int) bool {
	const samples = 16
	if hi-lo < 2*tileRows {
		return false
	}
	filled := 0
	for i := range samples {
		if u.hasProducts(lo + (hi-lo)*i/samples) {
			filled++
		}
	}
	return filled <= samples/2
}

func (t *tile) runPacked(lo, hi int, summary *state.Summary) {
	if t.packed == nil {
		t.packed = newPackedTile(t)
	}
	rows := make([]int, 0, t.buffers[0].Rows)
	firstEmpty := lo
	for row := lo; row < hi; row++ {
		if !t.hasProducts(row) {
			continue
		}
		t.skip(firstEmpty, row)
		firstEmpty = row + 1
		rows = append(rows, row)
		if len(rows) == cap(rows) {
			t.runRows(rows, summary)
			rows = rows[:0]
		}
	}
	t.skip(firstEmpty, hi)
	if len(rows) > 0 {
		t.runRows(rows, summary)
	}
}

// newPackedTile returns a tile on a copy of t's update whose matrices have room for one tile's rows. It shares t's buffers.
func newPackedTile(t *tile) *tile {
	room := func(like kernel.Matrix) kernel.Matrix {
		if like.Data == nil {
			return kernel.Matrix{}
		}
		return kernel.NewMatrix(t.buffers[0].Rows, like.Cols)
	}
	u := *t.update
	u.products = room(u.products)
	u.old = state.Rows{Mode: u.old.Mode, Feasible: room(u.old.Feasible), Dual: room(u.old.Dual)}
	u.new = state.Rows{Mode: u.new.Mode, Feasible: room(u.new.Feasible), Dual: room(u.new.Dual), Leading: room(u.new.Leading)}
	return &tile{update: &u, buffers: t.buffers, zeros: t.zeros, rowGram: t.rowGram}
}

// runRows updates at most a tile's worth of rows, wherever they lie.
func (t *tile) runRows(rows []int, summary *state.Summary) {
	p := t.packed
	pack(p.products, t.products, rows)
	pack(p.old.Feasible, t.old.Feasible, rows)
	pack(p.old.Dual, t.old.Dual, rows)
	p.run(0, len(rows), summary)
	unpack(t.new.Feasible, p.new.Feasible, rows)
	unpack(t.new.Dual, p.new.Dual, rows)
	unpack(t.new.Leading, p.new.Leading, rows)
}

// pack copies some rows, with their padding, to the first of packed. An empty matrix stays empty.
func pack(packed, whole kernel.Matrix, rows []int) {
	for i := 0; whole.Data != nil && i < len(rows); i++ {
		copy(packed.Slice(i, i+1).Data, whole.Slice(rows[i], rows[i]+1).Data)
	}
}

// unpack is the reverse of pack.
func unpack(whole, packed kernel.Matrix, rows []int) {
	for i := 0; whole.Data != nil && i < len(rows); i++ {
		copy(whole.Slice(rows[i], rows[i]+1).Data, packed.Slice(i, i+1).Data)
	}
}
