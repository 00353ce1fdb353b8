// Package mesh cuts a tensor into cells, along one axis a mode.
package mesh

import (
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// MaxCells bounds the cells of a mesh.
const MaxCells = 1 << 16

// Mesh has, for each mode, the row at which each of its parts starts, and then the mode's length.
// Cells are numbered with the last mode's part varying fastest.
type Mesh [][]int

// Check refuses a number of parts a mode that is no mesh for a tensor of this order.
func Check(parts []int, order int) error {
	if len(parts) != order {
		return fault.Invalidf("the mesh %s has %d axes, but the tensor has %d modes", Format(parts), len(parts), order)
	}
	if slices.Min(parts) < 1 || block.Cells(parts) > MaxCells {
		return fault.Invalidf("the mesh %s must have at least 1 part a mode and at most %d cells", Format(parts), MaxCells)
	}
	return nil
}

// New cuts each mode into parts with about equal shares of its sample, a sorted list of entries' rows,
// or of equal length if there is none. A mode shorter than its number of parts gets a part a row.
func New(shape, parts []int, samples [][]uint32) Mesh {
	m := make(Mesh, len(shape))
	for mode, length := range shape {
		count := min(parts[mode], length)
		m[mode] = []int{0}
		for part := 1; part < count; part++ {
			cut := length * part / count
			if samples != nil && len(samples[mode]) > 0 {
				cut = int(samples[mode][len(samples[mode])*part/count])
			}
			m[mode] = append(m[mode], min(max(cut, m[mode][part-1]+1), length-(count-part)))
		}
		m[mode] = append(m[mode], length)
	}
	return m
}

// Parts returns the number of parts of each mode.
func (m Mesh) Parts() []int {
	parts := make([]int, len(m))
	for mode, cuts := range m {
		parts[mode] = len(cuts) - 1
	}
	return parts
}

// Cells is the number of cells.
func (m Mesh) Cells() int { return int(block.Cells(m.Parts())) }

// Position returns a cell's part in each mode.
func (m Mesh) Position(cell int) []int {
	position := make([]int, len(m))
	for mode := len(m) - 1; mode >= 0; mode-- {
		parts := len(m[mode]) - 1
		position[mode], cell = cell%parts, cell/parts
	}
	return position
}

// Box returns a cell's first row and its length in each mode.
func (m Mesh) Box(cell int) (origin, shape []int) {
	for mode, part := range m.Position(cell) {
		origin, shape = append(origin, m[mode][part]), append(shape, m[mode][part+1]-m[mode][part])
	}
	return origin, shape
}

// Split hands emit the entries of each cell that has any, in their order and indexed from the cell's origin.
// On a mesh of one cell they are e itself.
func (m Mesh) Split(e block.Entries, emit func(cell int, part block.Entries)) {
	if m.Cells() == 1 {
		emit(0, e)
		return
	}
	cells, counts := make([]uint16, e.Len()), make([]int, m.Cells())
	for mode, cuts := range m {
		inner := cuts[1 : len(cuts)-1]
		for i := 0; len(inner) > 0 && i < len(cells); i++ {
			cells[i] = cells[i]*uint16(len(inner)+1) + uint16(sort.SearchInts(inner, int(e.Index[mode][i])+1))
		}
	}
	for _, cell := range cells {
		counts[cell]++
	}
	parts := make([]block.Entries, len(counts))
	for i, cell := range cells {
		if parts[cell].Index == nil {
			parts[cell] = block.NewEntries(len(m), counts[cell])
		}
		parts[cell].Append(e, i, e.Values[i])
	}
	for cell, part := range parts {
		if part.Len() == 0 {
			continue
		}
		origin, _ := m.Box(cell)
		for mode, index := range part.Index {
			for i := range index {
				index[i] -= uint32(origin[mode])
			}
		}
		emit(cell, part)
	}
}

// Format writes sizes as 2x3x2.
func Format(sizes []int) string {
	words := make([]string, len(sizes))
	for i, n := range sizes {
		words[i] = strconv.Itoa(n)
	}
	return strings.Join(words, "x")
}
