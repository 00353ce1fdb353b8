package layout

import (
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

// Widths decide the bytes of a row.
type Widths struct {
	// Rank is the highest of the trials', and Spares the columns that an exchange adds.
	Rank, Spares int
	// HasMissing says that a row may have a Gram matrix of its own.
	HasMissing bool
	// Sweeps says that the loss gives every row one, and sends the terms of least squares besides.
	Sweeps bool
}

const (
	// stateMatrices are Feasible, Dual, Leading and Best.
	stateMatrices = 4
	ownerBytes    = 32 << 20
)

func (w Widths) columns() int { return w.Rank + w.Spares }

// RowBytes is the size of a row of a factor.
func (w Widths) RowBytes() float64 { return float64(8 * kernel.Padded(w.columns())) }

// PartialBytes is the most that one block sends for a row.
func (w Widths) PartialBytes() float64 {
	gram := float64(8*kernel.Padded(block.PackedWidth(w.columns())) + 4)
	bytes := w.RowBytes()
	if w.HasMissing {
		bytes += gram
	}
	if w.Sweeps {
		bytes += w.RowBytes() + gram
	}
	return bytes
}

func (w Widths) summaryBytes() float64 { return 3 * float64(w.columns()) * w.RowBytes() }

// ownerRowBytes is what an owner receives for a row: its state, and a partial from each block that meets it.
func (w Widths) ownerRowBytes(m mesh.Mesh, mode int) float64 {
	return stateMatrices*w.RowBytes() + float64(m.BlocksPerRow(mode))*w.PartialBytes()
}

// OwnerBytes bounds the rows and partials of a strip. At ranks over about 300 it grows,
// or the strips' summaries would outweigh them.
func (w Widths) OwnerBytes() float64 { return max(ownerBytes, 16*w.summaryBytes()) }

// StripRows returns, by mode, the most rows that stay within OwnerBytes. So strips shrink as the mesh grows.
func (w Widths) StripRows(m mesh.Mesh) []int {
	rows := make([]int, len(m))
	for mode := range m {
		rows[mode] = max(1, int(w.OwnerBytes()/w.ownerRowBytes(m, mode)))
	}
	return rows
}

// Sizes are the most bytes that one key receives in one shuffle, and that one element has.
type Sizes struct{ Group, Element float64 }

// OwnerSizes returns those of a mode's owners.
func (l *Layout) OwnerSizes(mode int) Sizes {
	rows := longest(l.owners, mode)
	partialRows := min(rows, longest(l.Mesh, mode))
	return Sizes{
		Group:   rows * l.Widths.ownerRowBytes(l.Mesh, mode),
		Element: max(rows*stateMatrices*l.Widths.RowBytes(), partialRows*l.Widths.PartialBytes()),
	}
}

// BlockBytes is the most that a block receives for one trial in one shuffle.
func (l *Layout) BlockBytes() float64 {
	var rows, strips float64
	for mode := range l.Shape {
		rows += longest(l.Mesh, mode)
		strips = max(strips, float64(l.CountStrips(mode)))
	}
	// Leading rows may come with their fallbacks.
	return 2*rows*l.Widths.RowBytes() + strips*l.Widths.summaryBytes()
}

func longest(m mesh.Mesh, mode int) (rows float64) {
	for first, end := range m.Spans(mode) {
		rows = max(rows, float64(end-first))
	}
	return rows
}

// IsShort says that a mode has no owners during iterations. Every block gets all its partials and
// updates a copy of the whole factor, which takes one shuffle instead of two.
func (l *Layout) IsShort(mode int) bool { return !l.IsCore(mode) && l.short[mode] }

// findShortModes finds those whose copies add few bytes: under a megabyte, or a small share of the rest.
func (l *Layout) findShortModes() []bool {
	const fewBytes, smallShare, mostBytesPerBlock = 1 << 20, 0.02, 8 << 20
	var owned float64
	for mode := range l.Shape {
		owned += l.ownedBytes(mode)
	}
	short := make([]bool, len(l.Shape))
	for _, mode := range l.FreeModes {
		copied := l.copiedBytes(mode)
		short[mode] = copied <= max(fewBytes, smallShare*owned) && copied/float64(l.Mesh.Blocks()) <= mostBytesPerBlock
	}
	return short
}

// ownedBytes is what an iteration shuffles for a mode that has owners, if no value is zero.
func (l *Layout) ownedBytes(mode int) float64 {
	blocks := float64(l.Mesh.BlocksPerRow(mode))
	updates := float64(len(l.Updates))
	if l.Fixed[mode] {
		return float64(l.Shape[mode]) * blocks * updates * l.Widths.RowBytes()
	}
	// A row goes to its blocks for each other update, and again as a fallback unless it is updated first.
	shares := updates
	if mode == l.FreeModes[0] {
		shares--
	}
	const feasibleAndDual = 2
	return float64(l.Shape[mode]) * ((blocks*shares+feasibleAndDual)*l.Widths.RowBytes() + blocks*l.Widths.PartialBytes())
}

// copiedBytes is the same for a short mode.
func (l *Layout) copiedBytes(mode int) float64 {
	state := float64(len(l.Updates)*stateMatrices) * l.Widths.RowBytes()
	partials := float64(l.Mesh.BlocksPerRow(mode)) * l.Widths.PartialBytes()
	return float64(l.Mesh.Blocks()) * float64(l.Shape[mode]) * (state + partials)
}

// ShuffledBytes is what an iteration shuffles of one trial's rows and partials, if no value is zero.
func (l *Layout) ShuffledBytes() (bytes float64) {
	for mode := range l.Shape {
		if l.short[mode] {
			bytes += l.copiedBytes(mode)
		} else {
			bytes += l.ownedBytes(mode)
		}
	}
	return bytes + l.CoreBytes()
}

// CoreBytes is what the owner of a Tucker model's core receives in an iteration, or 0 if there is none.
func (l *Layout) CoreBytes() float64 {
	return 8 * l.CorePartialValues(l.Widths.HasMissing) * float64(l.Mesh.Blocks())
}

// Shuffles is the number of shuffles of an iteration.
func (l *Layout) Shuffles() int {
	owned := slices.DeleteFunc(slices.Clone(l.Updates), l.IsShort)
	return len(l.Updates) + len(owned)
}
