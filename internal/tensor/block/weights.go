package block

import (
	"math"

	"github.com/meshntf/meshntf/internal/sys/wire"
)

// WeightedFormatVersion is that of CodeWeighted.
const WeightedFormatVersion = 2

// weighting has the explicit weights of a block's observed cells. Every nonzero has one, and so has
// every cell of a mask that lists the observed ones. Any other observed cell is a zero of weight 1.
type weighting struct {
	// layout has the weights, which are positive, as its nonzeros.
	layout
	// values has the block's values at those cells, in the order of each. It is nil if they are tiles, which need no search.
	values []float64
}

// IsWeighted says that the block's cells have weights.
func (b *Block) IsWeighted() bool { return b.weights != nil }

// EachWeighted yields the observed cells that have an explicit weight, zeros too, in batches that the loop must not keep or change.
// Any other observed cell is a zero of weight 1. The block must be weighted.
func (b *Block) EachWeighted(yield func(cells Entries, weights []float64) bool) {
	dense, isTiled := b.values.(*tiles)
	rest := b.weights.values
	var values []float64
	for batch := range b.weights.each {
		if isTiled {
			values = values[:0]
			for i := range batch.Len() {
				values = append(values, dense.data[dense.position(batch, i)])
			}
		} else {
			values = rest[:batch.Len()]
			rest = rest[batch.Len():]
		}
		if !yield(Entries{Index: batch.Index, Values: values}, batch.Values) {
			return
		}
	}
}

// takeWeights gives a block that is still being built the weights of its observed cells, out of those of more cells.
func (b *Block) takeWeights(all layout, threads int) {
	dense, isTiled := all.(*tiles)
	if isTiled {
		b.setWeights(b.observedTiles(dense, threads))
	} else {
		b.setWeights(b.observedEntries(all, threads))
	}
	b.Weight = 0
	b.WeightedEnergy = 0
	explicit := 0
	for cells, weights := range b.EachWeighted {
		explicit += len(weights)
		for i, weight := range weights {
			b.Weight += weight
			b.WeightedEnergy += weight * cells.Values[i] * cells.Values[i]
		}
	}
	b.Weight += b.Observed - float64(explicit)
}

// inheritWeights gives a block that was made from another the weights that its cells had there, if any.
func (b *Block) inheritWeights(from *Block, threads int) {
	if from.IsWeighted() {
		b.takeWeights(from.weights.layout, threads)
	}
}

func (b *Block) observedTiles(all *tiles, threads int) layout {
	kept := b.spelledOut()
	fill := b.Fill()
	for i, x := range kept.data {
		switch {
		case math.IsNaN(x):
			kept.data[i] = 0
		case all.data[i] == 0 && x != fill:
			kept.data[i] = 1
		default:
			kept.data[i] = all.data[i]
		}
	}
	return fromTiles(kept, threads).values
}

func (b *Block) observedEntries(all layout, threads int) layout {
	kept := NewEntries(len(b.Shape), 0)
	for batch := range all.each {
		for i, weight := range batch.Values {
			if b.mask == nil || !math.IsNaN(b.at(batch.cell(i))) {
				kept.Append(batch, i, weight)
			}
		}
	}
	for batch := range b.listedBatches {
		for i, x := range batch.Values {
			if !math.IsNaN(x) && all.at(batch.cell(i)) == 0 {
				kept.Append(batch, i, 1)
			}
		}
	}
	return FromEntries(b.Shape, []Entries{kept}, Options{Threads: threads, Release: true}).values
}

func (b *Block) setWeights(weights layout) {
	b.weights = &weighting{layout: weights}
	if _, isTiled := b.values.(*tiles); isTiled {
		return
	}
	for batch := range weights.each {
		for i := range batch.Len() {
			b.weights.values = append(b.weights.values, b.values.at(batch.cell(i)))
		}
	}
}

func (w *weighting) bytes() int64 { return w.layout.bytes() + 8*int64(len(w.values)) }

// CodeWeightStats codes the fields of s that CodeStats leaves out.
func CodeWeightStats(c *wire.Codec, s *Stats) { c.Floats(&s.Weight, &s.WeightedEnergy, &s.Unweighted) }

// CodeWeighted codes a block that has weights.
func CodeWeighted(c *wire.Codec, b *Block) {
	codeCells(c, b)
	CodeWeightStats(c, &b.Stats)
	if c.Decoding() {
		b.weights = new(weighting)
	}
	weights := b.weights.layout
	codeLayout(c, &weights, &b.Shape)
	if c.Decoding() {
		c.OnceVerified(func() { b.setWeights(weights) })
	}
}
