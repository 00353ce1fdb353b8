package block

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Products is an MTTKRP that may leave out rows of zeros.
type Products struct {
	Values kernel.Matrix
	// Listed says which rows Values has. It is nil if that has all.
	Listed *RowList
}

// RowList has some of a number of rows, in ascending order.
type RowList struct {
	Rows  []uint32
	Among int
}

// within returns where the rows from lo to hi are in an ascending list.
func within(rows []uint32, lo, hi int) (from, to int) {
	from, _ = slices.BinarySearch(rows, uint32(lo))
	to, _ = slices.BinarySearch(rows, uint32(hi))
	return from, to
}

// countedFrom returns rows with first as the row 0.
func countedFrom(first int, rows []uint32) (counted []uint32) {
	for _, row := range rows {
		counted = append(counted, row-uint32(first))
	}
	return counted
}

// Len is the number of rows, with those left out.
func (p Products) Len() int {
	if p.Listed == nil {
		return p.Values.Rows
	}
	return p.Listed.Among
}

// Slice returns a view of rows lo to hi.
func (p Products) Slice(lo, hi int) Products {
	if p.Listed == nil {
		return Products{Values: p.Values.Slice(lo, hi)}
	}
	from, to := within(p.Listed.Rows, lo, hi)
	return Products{p.Values.Slice(from, to), &RowList{countedFrom(lo, p.Listed.Rows[from:to]), hi - lo}}
}

// AddTo adds the rows from first on to those of sum.
func (p Products) AddTo(sum kernel.Matrix, first int) {
	if p.Listed == nil {
		sum.Add(p.Values.Slice(first, first+sum.Rows))
		return
	}
	from, to := within(p.Listed.Rows, first, first+sum.Rows)
	for i := from; i < to; i++ {
		floats.Add(sum.Row(int(p.Listed.Rows[i])-first), p.Values.Row(i))
	}
}

// whole returns all rows, which may be p's own.
func (p Products) whole(threads int) kernel.Matrix {
	if p.Listed == nil {
		return p.Values
	}
	all := clearedMatrix(p.Len(), p.Values.Cols, threads)
	p.AddTo(all, 0)
	return all
}

// clearedMatrix returns zeros in recycled memory.
func clearedMatrix(rows, cols, threads int) kernel.Matrix {
	m := kernel.NewUnset(rows, cols)
	bulk.Clear(m.Data, threads)
	return m
}
