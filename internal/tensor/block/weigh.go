package block

import (
	"fmt"
	"math"
	"slices"
)

// WeightError is about the weight of one cell.
type WeightError struct {
	// Index is the cell's in its block.
	Index []int
	// Weight is negative, or NaN if the cell has none.
	Weight float64
}

func (e *WeightError) Error() string { return e.At(fmt.Sprintf("the cell %v", e.Index)) }

// At words the error, given a name for the cell.
func (e *WeightError) At(cell string) string {
	if math.IsNaN(e.Weight) {
		return cell + " has a value but no weight; a weight of 0 leaves a cell out"
	}
	return fmt.Sprintf("%s has the weight %v, but weights cannot be negative", cell, e.Weight)
}

// WeightErrorAt returns the error about entry i.
func WeightErrorAt(e Entries, i int, weight float64) *WeightError {
	err := &WeightError{Weight: weight}
	for _, index := range e.Index {
		err.Index = append(err.Index, int(index[i]))
	}
	return err
}

// WithWeights returns the block with the values of weights, which has its shape, as the weights of its cells.
// A cell of weight 0 becomes missing. An observed cell that is missing in weights has weight 1 if it is a zero
// and the tensor isSparse; otherwise it is a *WeightError, as a negative weight is.
func (b *Block) WithWeights(weights *Block, isSparse bool, threads int) (*Block, error) {
	if err := b.checkWeights(weights, isSparse); err != nil {
		return nil, err
	}
	weighted := b.withoutWeightless(weights, threads)
	weighted.Duplicates = b.Duplicates
	weighted.Unweighted = b.countUnweighted(weights)
	weighted.takeWeights(weights.values, threads)
	return weighted, nil
}

func (b *Block) checkWeights(weights *Block, isSparse bool) error {
	for batch := range weights.values.each {
		i := slices.IndexFunc(batch.Values, isNegative)
		if i >= 0 {
			return WeightErrorAt(batch, i, batch.Values[i])
		}
	}
	if weights.Missing == 0 {
		return nil
	}
	for batch := range b.Draft(!isSparse).Drain {
		for i, x := range batch.Values {
			needsWeight := !math.IsNaN(x) && (x != 0 || !isSparse)
			if needsWeight && math.IsNaN(weights.at(batch.cell(i))) {
				return WeightErrorAt(batch, i, math.NaN())
			}
		}
	}
	return nil
}

// countUnweighted counts the observed cells that are missing in weights.
func (b *Block) countUnweighted(weights *Block) float64 {
	if b.mask == nil || weights.Missing == 0 {
		return weights.Missing
	}
	listed := 0.0
	for batch := range b.mask.each {
		for i := range batch.Len() {
			if math.IsNaN(weights.at(batch.cell(i))) {
				listed++
			}
		}
	}
	if b.listsObserved() {
		return listed
	}
	return weights.Missing - listed
}

// withoutWeightless returns a new block, without weights, in which the cells of weight 0 are missing.
func (b *Block) withoutWeightless(weights *Block, threads int) *Block {
	_, isTiled := weights.values.(*tiles)
	switch {
	case float64(weights.Nonzeros) == weights.Observed:
		return &Block{Shape: b.Shape, Stats: b.Stats, values: b.values, mask: b.mask}
	case isTiled:
		kept := b.spelledOut()
		for i, weight := range weights.spelledOut().data {
			if weight == 0 {
				kept.data[i] = math.NaN()
			}
		}
		return fromTiles(kept, threads)
	case weights.listsObserved():
		return b.withoutListedZeros(weights, threads)
	}
	// Whatever weights does not list is zero.
	kept := NewEntries(len(b.Shape), 0)
	for batch := range weights.listedBatches {
		for i := range batch.Len() {
			kept.Append(batch, i, b.at(batch.cell(i)))
		}
	}
	return FromEntries(b.Shape, []Entries{kept}, Options{Threads: threads, Unlisted: true, Release: true})
}

func (b *Block) withoutListedZeros(weights *Block, threads int) *Block {
	kept := NewEntries(len(b.Shape), 0)
	for batch := range b.listedBatches {
		for i, x := range batch.Values {
			if weights.at(batch.cell(i)) != 0 {
				kept.Append(batch, i, x)
			}
		}
	}
	for batch := range weights.listedBatches {
		for i, weight := range batch.Values {
			if weight == 0 {
				kept.Append(batch, i, math.NaN())
			}
		}
	}
	return FromEntries(b.Shape, []Entries{kept}, Options{Threads: threads, Unlisted: b.listsObserved(), Release: true})
}
