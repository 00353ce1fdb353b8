package block

import (
	"math"

	"github.com/meshntf/meshntf/internal/sys/draw"
)

// heldOutShare of the nonzeros are hidden from a fit, to score it on.
const heldOutShare = 0.1

// HoldOut returns the block with a tenth of its nonzeros missing, and a block in which only those are observed.
// The choice follows from a cell's place in the whole tensor, where the block starts at origin.
func (b *Block) HoldOut(origin []int, threads int) (training, heldOut *Block) {
	isHeld := func(e Entries, i int) bool {
		key := draw.Key(0)
		for mode, index := range e.Index {
			key = key.With(origin[mode] + int(index[i]))
		}
		return key.Uniform() < heldOutShare
	}
	order := len(b.Shape)
	kept, held := NewEntries(order, 0), NewEntries(order, 0)
	heldCells := map[[8]uint32]bool{}
	cellOf := func(e Entries, i int) (cell [8]uint32) {
		for mode, index := range e.Index {
			cell[mode] = index[i]
		}
		return cell
	}
	listsObserved := b.mask != nil && b.mask.listsObserved
	b.Each(func(batch Entries) {
		for i, x := range batch.Values {
			if isHeld(batch, i) {
				held.Append(batch, i, x)
				if x = math.NaN(); listsObserved {
					heldCells[cellOf(batch, i)] = true
				}
			}
			kept.Append(batch, i, x)
		}
	})
	if b.mask != nil {
		b.mask.each(func(batch Entries) {
			for i := range batch.Len() {
				if !listsObserved {
					kept.Append(batch, i, math.NaN())
				} else if !isHeld(batch, i) || !heldCells[cellOf(batch, i)] {
					kept.Append(batch, i, 0)
				}
			}
		})
	}
	return FromEntries(b.Shape, []Entries{kept}, Options{Threads: threads, Unlisted: listsObserved}),
		FromEntries(b.Shape, []Entries{held}, Options{Threads: threads, Unlisted: true})
}
