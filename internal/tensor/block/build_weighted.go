package block

import "slices"

// Weights are entries that give cells their weights. Those of one cell are averaged.
type Weights struct {
	Parts []Entries
	// OfRows says that they belong to the entries of the values, one to one. A mean of those is then a weighted one.
	OfRows bool
	// IsSparse is as for WithWeights.
	IsSparse bool
}

// CellWeights returns the mean of each cell's entries, for WithWeights.
func CellWeights(shape []int, parts []Entries, threads int) *Block {
	return FromEntries(shape, parts, Options{Threads: threads, Unlisted: true, Aggregate: Mean})
}

// FromWeightedEntries is FromEntries followed by WithWeights. The values and the weights may share their indices.
func FromWeightedEntries(shape []int, parts []Entries, weights Weights, opts Options) (*Block, error) {
	ofCells := CellWeights(shape, weights.Parts, opts.Threads)
	if weights.OfRows && opts.Aggregate == Mean && ofCells.Duplicates > 0 {
		parts = forWeightedMean(parts, weights.Parts, ofCells)
	}
	return FromEntries(shape, parts, opts).WithWeights(ofCells, weights.IsSparse, opts.Threads)
}

// forWeightedMean multiplies each value by its weight over the mean weight of its cell.
func forWeightedMean(parts, weights []Entries, means *Block) []Entries {
	scaled := make([]Entries, len(parts))
	for p, part := range parts {
		scaled[p] = Entries{Index: part.Index, Values: slices.Clone(part.Values)}
		for i, weight := range weights[p].Values {
			scaled[p].Values[i] *= weight / means.values.at(part.cell(i))
		}
	}
	return scaled
}
