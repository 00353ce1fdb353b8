package block

import (
	"math"

	"github.com/meshntf/meshntf/internal/sys/draw"
)

// HeldOutShare of the nonzeros are hidden from a fit, to score it on.
const HeldOutShare = 0.1

// HoldOut returns the block with a tenth of its nonzeros missing, and a block in which only those are observed.
// The choice follows from a cell's place in the whole tensor, where the block starts at origin.
func (b *Block) HoldOut(origin []int, threads int) (training, heldOut *Block) {
	isHeld := func(e Entries, i int) bool {
		key := draw.Key(0)
		for mode, index := range e.Index {
			key = key.With(origin[mode] + int(index[i]))
		}
		return key.Uniform() < HeldOutShare
	}
	kept := NewEntries(len(b.Shape), 0)
	held := NewEntries(len(b.Shape), 0)
	listsObserved := b.listsObserved()
	heldCells := map[cell]bool{}
	for batch := range b.values.each {
		for i, x := range batch.Values {
			if !isHeld(batch, i) {
				kept.Append(batch, i, x)
				continue
			}
			held.Append(batch, i, x)
			kept.Append(batch, i, math.NaN())
			if listsObserved {
				heldCells[batch.cell(i)] = true
			}
		}
	}
	if b.mask != nil {
		for batch := range b.mask.each {
			for i := range batch.Len() {
				if !listsObserved {
					kept.Append(batch, i, math.NaN())
				} else if !isHeld(batch, i) || !heldCells[batch.cell(i)] {
					kept.Append(batch, i, 0) // keeps an observed zero, and adds nothing to a nonzero
				}
			}
		}
	}
	training = FromEntries(b.Shape, []Entries{kept}, Options{Threads: threads, Unlisted: listsObserved})
	heldOut = FromEntries(b.Shape, []Entries{held}, Options{Threads: threads, Unlisted: true})
	training.inheritWeights(b, threads)
	heldOut.inheritWeights(b, threads)
	return training, heldOut
}
