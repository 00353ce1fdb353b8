package block

import (
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// squareSums are what one pass over a layout's stored values finds.
type squareSums struct {
	kernel.Tally
	// slices has, for each mode and row, the sum of squares of that slice.
	slices [][]float64
}

// squares are the layout's, which callers must not change. They are kept, as reading a tensor and scoring each model all need them.
func (b *Block) squares(threads int) squareSums {
	b.takesSquares.Do(func() { b.squareSums = b.values.squares(threads) })
	return b.squareSums
}

func (b *Block) sliceEnergy(threads int) [][]float64 { return b.squares(threads).slices }

// NegativeEnergy is the sum of the squares of the block's negative values.
func (b *Block) NegativeEnergy(threads int) float64 { return b.squares(threads).NegativeSquares }

func tallyOf(values []float64) (tally kernel.Tally) {
	var unused [512]float64
	for run := range slices.Chunk(values, len(unused)) {
		tally.Add(kernel.AddSquares(unused[:], run))
	}
	return tally
}
