// Package block holds one part of a tensor, as the mesh cuts it, and multiplies it by factors.
//
// A block chooses its own layout: packed tiles if it is dense, compressed fibers if its entries
// share them, and coordinates if they do not. Results do not depend on the number of threads.
package block

import (
	"math/rand/v2"
	"sync"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// The limits of a tensor's shape.
const (
	MinOrder  = 2
	MaxOrder  = 8
	MaxLength = 1<<31 - 1
)

// Entries are cells of a tensor: one slice of indices a mode, and a value a cell.
type Entries struct {
	Index  [][]uint32
	Values []float64
}

// Options say how to build a block.
type Options struct {
	Threads int
	// Unlisted makes the cells that entries do not list missing instead of zero.
	Unlisted bool
	// Aggregate joins the entries of one cell.
	Aggregate Aggregate
	// Release lets the given entries be overwritten, and drops them from their slice so that they can be freed.
	Release bool
}

// Stats describe a block. Those of a tensor are the sums over its blocks.
type Stats struct {
	Energy     float64 `json:"energy"` // sum of squares
	Observed   float64 `json:"observed"`
	Missing    float64 `json:"missing"` // a float, as the product of a sparse tensor's sizes overflows integers
	Nonzeros   int64   `json:"nonzeros"`
	Duplicates int64   `json:"duplicates"` // entries that were joined to an earlier one
	// Weight sums the weights of the observed cells, and WeightedEnergy their squares times those. Both are zero without weights.
	Weight         float64 `json:"weight,omitempty"`
	WeightedEnergy float64 `json:"weighted_energy,omitempty"`
	// Unweighted counts the zeros that were given no weight, and so took 1.
	Unweighted float64 `json:"unweighted,omitempty"`
}

// ObservedShare is the observed cells' share of all.
func (s Stats) ObservedShare() float64 { return s.Observed / (s.Observed + s.Missing) }

// MostlyMissing says that rows' Gram matrices are summed over observed cells, not corrected for missing ones.
func (s Stats) MostlyMissing() bool { return s.Missing > s.Observed }

// Add adds other to s.
func (s *Stats) Add(other Stats) {
	s.Energy += other.Energy
	s.Observed += other.Observed
	s.Missing += other.Missing
	s.Nonzeros += other.Nonzeros
	s.Duplicates += other.Duplicates
	s.Weight += other.Weight
	s.WeightedEnergy += other.WeightedEnergy
	s.Unweighted += other.Unweighted
}

// Block is immutable, and safe for concurrent use.
type Block struct {
	Shape []int
	Stats
	values  layout     // zero at missing cells
	mask    *mask      // nil if every cell is observed
	weights *weighting // nil if the tensor has none
	// isKnownNonNegative saves a pass over a dense block that was just built.
	isKnownNonNegative bool

	squareSums   squareSums
	takesSquares sync.Once
}

// layout is one way to store values.
type layout interface {
	mttkrp(mode int, factors []Factor, memo *treeMemo, threads int) Products
	// at returns the value of a cell, or zero if none is stored.
	at(c cell) float64
	// each yields the nonzeros in batches, which the loop must not keep.
	each(yield func(Entries) bool)
	// order lists the modes from the slowest- to the fastest-varying in each.
	order() []int
	squares(threads int) squareSums
	// fold adds one of several lanes of the values to sum.
	fold(to folding, sum Fold, lanes, lane int)
	bytes() int64
}

// Factor is the rows of one mode's factor that a block meets. Stamp identifies its content.
type Factor struct {
	kernel.Matrix
	Stamp uint64
	// Supports may be shared by the blocks that meet the same rows. If it is nil, each keeps its own in its Memo.
	Supports *Supports
}

// NewFactor stamps m, which must not change afterwards. The stamp is random, but only a cache key, so it alters no result.
func NewFactor(m kernel.Matrix) Factor { return Factor{Matrix: m, Stamp: rand.Uint64()} }

// Memo keeps the partial products that one mode leaves for the next, and the cells in the order of each mode's sweeps.
// It serves one block, one call at a time.
type Memo struct {
	values, plainMask treeMemo
	mask              maskMemo
	sliced            slicings
}

// Bytes is the memory that m holds.
func (m *Memo) Bytes() int64 {
	return m.values.bytes() + m.plainMask.bytes() + m.mask.tree.bytes() + m.mask.sliced.bytes() + m.sliced.bytes()
}

// Release offers the memory of m's partial products to later ones.
func (m *Memo) Release() { m.values.release() }

// MTTKRP returns the block's unfolding along mode times the Khatri-Rao product of the other factors.
func (b *Block) MTTKRP(mode int, factors []Factor, memo *Memo, threads int) kernel.Matrix {
	return b.products(mode, factors, memo, threads).whole(threads)
}

func (b *Block) products(mode int, factors []Factor, memo *Memo, threads int) Products {
	if b.Nonzeros == 0 {
		return Products{Values: kernel.NewMatrix(b.Shape[mode], rankOf(factors, mode))}
	}
	return b.values.mttkrp(mode, factors, &memo.values, threads)
}

// listsObserved says that most cells are missing, so that the mask lists the others.
func (b *Block) listsObserved() bool { return b.mask != nil && b.mask.listsObserved }

// Bytes is the memory that b holds.
func (b *Block) Bytes() int64 {
	bytes := b.values.bytes()
	if b.mask != nil {
		bytes += b.mask.ones.bytes()
	}
	if b.IsWeighted() {
		bytes += b.weights.bytes()
	}
	return bytes
}

// Layout names the layout, for people.
func (b *Block) Layout() string {
	switch b.values.(type) {
	case *tiles:
		return "dense tiles"
	case *fibers:
		return "compressed fibers"
	default:
		return "coordinates"
	}
}

// Cells is the product of the sizes.
func Cells(shape []int) float64 {
	cells := 1.0
	for _, n := range shape {
		cells *= float64(n)
	}
	return cells
}

// rankOf reads the rank from a factor other than mode's, which callers may leave out.
func rankOf(factors []Factor, mode int) int { return factors[(mode+1)%len(factors)].Cols }

func perSlice(shape []int) [][]float64 {
	sums := make([][]float64, len(shape))
	for mode, n := range shape {
		sums[mode] = make([]float64, n)
	}
	return sums
}
