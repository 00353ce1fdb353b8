package block

import (
	"iter"
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
)

// Of returns the block of an *ntf.Tensor, and TensorOf is its inverse. Package ntf sets them, so
// that the other public packages can work on blocks without ntf exporting them.
var (
	Of       func(tensor any) *Block
	TensorOf func(*Block) any
)

// Visit yields cells in batches, with NaN for a missing one. The loop may change a batch's values, but must not keep it.
// Cells whose value is Fill may be left out, except that withZeros asks for every zero.
func (b *Block) Visit(withZeros bool) iter.Seq[Entries] {
	if !b.visitsEveryCell(withZeros) {
		return b.listedBatches
	}
	return func(yield func(Entries) bool) {
		t := b.spelledOut()
		defer bulk.Recycle(t.data)
		t.eachRun(0, t.sides[0].tuples, yield)
	}
}

// Changed returns a block in which change has rewritten the values of the batches that Visit yields.
// It may be called for several batches at once.
func (b *Block) Changed(withZeros bool, threads int, change func(Entries)) *Block {
	var changed *Block
	if b.visitsEveryCell(withZeros) {
		changed = b.changedTiles(threads, change)
	} else {
		parts := collect(b.listedBatches)
		parallel.For(threads, len(parts), func(_, part int) { change(parts[part]) })
		changed = FromEntries(b.Shape, parts, Options{Threads: threads, Unlisted: b.listsObserved(), Release: true})
	}
	changed.Duplicates = b.Duplicates
	return changed
}

func (b *Block) changedTiles(threads int, change func(Entries)) *Block {
	t := b.spelledOut()
	lanes := min(lanesFor(t.cells()), t.sides[0].tuples)
	parallel.For(threads, lanes, func(_, lane int) {
		lo, hi := parallel.Span(t.sides[0].tuples, lanes, lane)
		t.eachRun(lo, hi, func(run Entries) bool {
			change(run)
			return true
		})
	})
	return fromTiles(t, threads)
}

func (b *Block) visitsEveryCell(withZeros bool) bool {
	_, isTiled := b.values.(*tiles)
	return isTiled || withZeros && !b.listsObserved()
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
	fill := b.Fill()
	for i := range t.data {
		t.data[i] = fill
	}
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

// eachRun yields every cell of rows lo to hi, in runs whose values are those of the tiles themselves.
func (t *tiles) eachRun(lo, hi int, yield func(Entries) bool) {
	rows := &t.sides[0]
	cols := &t.sides[1]
	run := Entries{Index: make([][]uint32, len(t.shape))}
	for mode := range run.Index {
		run.Index[mode] = slices.Grow(run.Index[mode], t.edge[1])
	}
	for row := lo; row < hi; row++ {
		for col := 0; col < cols.tuples; col += t.edge[1] {
			run.Values = t.rowFrom(row, col)
			for k, mode := range rows.modes {
				run.Index[mode] = run.Index[mode][:run.Len()]
				for j := range run.Values {
					run.Index[mode][j] = rows.row(k, row)
				}
			}
			for k, mode := range cols.modes {
				run.Index[mode] = run.Index[mode][:run.Len()]
				for j := range run.Values {
					run.Index[mode][j] = cols.row(k, col+j)
				}
			}
			if !yield(run) {
				return
			}
		}
	}
}
