package mesh

import (
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/block"
)

// Load is what the default mesh follows from.
type Load struct {
	Shape   []int
	Entries float64
	// SlowestModes lists a dense file's modes from the slowest-varying; it is nil for sparse input.
	SlowestModes []int
	Rank         int
	// Workers is the number of remote workers to keep busy, or 0 on one machine.
	Workers int
}

const (
	// Building a sparse block takes about three times its memory, a dense one no more than its own.
	sparseCellEntries, denseCellEntries = 1 << 24, 1 << 27
	// A smaller cell spends longer in the shuffle than in its product.
	leastSharedEntries = 1 << 20
	// A row block is one element of a shuffle, and travels with two more matrices of its size.
	remoteRowBlockBytes = 64 << 20
)

// Choose returns the number of parts of each mode: the fewest cells that fit memory and occupy the workers.
func Choose(l Load) []int {
	perCell := float64(sparseCellEntries)
	if l.SlowestModes != nil {
		perCell = denseCellEntries
	}
	want := math.Min(MaxCells/2, math.Max(l.Entries/perCell, math.Min(float64(l.Workers), l.Entries/leastSharedEntries)))
	parts := slices.Repeat([]int{1}, len(l.Shape))
	for {
		// Cutting where parts are longest keeps down the rows that a cell receives and sends.
		next := 0
		for mode, length := range l.Shape {
			if length*parts[next] > l.Shape[next]*parts[mode] {
				next = mode
			}
		}
		tooLong := l.Workers > 0 && l.Shape[next]/parts[next]*l.Rank*8 > remoteRowBlockBytes
		cells := block.Cells(parts)
		if cells >= want && !tooLong || cells >= MaxCells/2 || parts[next] == l.Shape[next] {
			return parts
		}
		// Cutting a dense file's slowest mode gives each cell one stretch of it to read.
		if at := slices.IndexFunc(l.SlowestModes, func(mode int) bool { return parts[mode] < l.Shape[mode] }); at >= 0 && !tooLong {
			next = l.SlowestModes[at]
		}
		parts[next]++
	}
}
