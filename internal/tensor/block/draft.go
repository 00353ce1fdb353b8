package block

import (
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
)

// Draft is a copy of a block's cells that can be changed, with NaN for a missing one.
type Draft struct {
	from *Block
	// Either tiles has every cell, or parts has those whose value is not the block's Fill.
	tiles *tiles
	parts []Entries
}

// Draft copies the block. Cells whose value is Fill may be left out, except that withZeros asks for every zero.
func (b *Block) Draft(withZeros bool) *Draft {
	_, isTiled := b.values.(*tiles)
	if isTiled || withZeros && !b.listsObserved() {
		return b.WholeDraft()
	}
	return &Draft{from: b, parts: collect(b.listedBatches)}
}

// WholeDraft copies every cell.
func (b *Block) WholeDraft() *Draft { return &Draft{from: b, tiles: b.spelledOut()} }

// Change lets change rewrite the values, a batch at a time and several batches at once.
func (d *Draft) Change(threads int, change func(Entries)) {
	if d.tiles == nil {
		parallel.For(threads, len(d.parts), func(_, part int) { change(d.parts[part]) })
		return
	}
	rows := d.tiles.sides[0].tuples
	lanes := min(lanesFor(d.tiles.cells()), rows)
	parallel.For(threads, lanes, func(_, lane int) {
		lo, hi := parallel.Span(rows, lanes, lane)
		d.tiles.eachRun(lo, hi, func(run Entries) bool {
			change(run)
			return true
		})
	})
}

// Drain yields the cells in batches, in a fixed order, and ends the draft.
func (d *Draft) Drain(yield func(Entries) bool) {
	if d.tiles == nil {
		slices.Values(d.parts)(yield)
		return
	}
	d.tiles.eachRun(0, d.tiles.sides[0].tuples, yield)
	bulk.Recycle(d.tiles.data)
}

// Build returns the cells as a block, with the weights that they had, and ends the draft.
func (d *Draft) Build(threads int) (b *Block) {
	if d.tiles == nil {
		b = FromEntries(d.from.Shape, d.parts, Options{Threads: threads, Unlisted: d.from.listsObserved(), Release: true})
	} else {
		b = fromTiles(d.tiles, threads)
	}
	b.Duplicates = d.from.Duplicates
	b.Unweighted = d.from.Unweighted
	b.inheritWeights(d.from, threads)
	return b
}

// listedBatches yields the cells of Listed.
func (b *Block) listedBatches(yield func(Entries) bool) {
	batch := NewEntries(len(b.Shape), batchSize)
	for index, value := range b.Listed {
		for mode, row := range index {
			batch.Index[mode] = append(batch.Index[mode], uint32(row))
		}
		batch.Values = append(batch.Values, value)
		if batch.Len() < batchSize {
			continue
		}
		if !yield(batch) {
			return
		}
		batch = batch.slice(0, 0)
	}
	if batch.Len() > 0 {
		yield(batch)
	}
}

// spelledOut returns a copy of every cell, with NaN for the missing ones.
func (b *Block) spelledOut() *tiles {
	t := newTiles(b.Shape)
	t.data = bulk.Unset[float64](t.cells())
	own, isTiled := b.values.(*tiles)
	if isTiled && !b.listsObserved() {
		copy(t.data, own.data)
		b.markMissing(t)
		return t
	}
	fill(t.data, b.Fill())
	for batch := range b.listedBatches {
		for i, x := range batch.Values {
			t.data[t.position(batch, i)] = x
		}
	}
	return t
}

// markMissing writes NaN in the cells of a mask that lists the missing ones.
func (b *Block) markMissing(t *tiles) {
	if b.mask == nil {
		return
	}
	for batch := range b.mask.each {
		for i := range batch.Len() {
			t.data[t.position(batch, i)] = math.NaN()
		}
	}
}

// eachRun yields every cell of rows lo to hi, in runs whose values are those of the tiles themselves. The indices must not be changed.
func (t *tiles) eachRun(lo, hi int, yield func(Entries) bool) {
	rows := &t.sides[0]
	cols := &t.sides[1]
	run := Entries{Index: make([][]uint32, len(t.shape))}
	for _, mode := range rows.modes {
		run.Index[mode] = make([]uint32, t.edge[1])
	}
	colIndex := cols.index
	if colIndex == nil {
		colIndex = [][]uint32{allRows(cols.tuples)}
	}
	for row := lo; row < hi; row++ {
		for col := 0; col < cols.tuples; col += t.edge[1] {
			run.Values = t.rowFrom(row, col)
			for k, mode := range rows.modes {
				run.Index[mode] = run.Index[mode][:run.Len()]
				fill(run.Index[mode], rows.row(k, row))
			}
			for k, mode := range cols.modes {
				run.Index[mode] = colIndex[k][col : col+run.Len()]
			}
			if !yield(run) {
				return
			}
		}
	}
}

func fill[T any](s []T, value T) {
	for i := range s {
		s[i] = value
	}
}
