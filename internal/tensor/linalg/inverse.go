package linalg

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// pivots is the number of columns that one step of Invert eliminates.
const pivots = 4

// Inverter has the memory for Gauss-Jordan elimination by blocks, whose steps are vector products.
// At the usual ranks that is several times faster than LAPACK.
type Inverter struct {
	columns, scaled []float64
	corner          [pivots * pivots]float64
}

// NewInverter returns one for matrices of this width.
func NewInverter(width int) *Inverter {
	size := pivots * kernel.Padded(width)
	return &Inverter{columns: make([]float64, size), scaled: make([]float64, size)}
}

// Invert replaces a symmetric matrix with its inverse, and says whether it was positive definite.
func (v *Inverter) Invert(m kernel.Matrix) bool {
	stride := m.Stride()
	for first := 0; first < m.Rows; first += pivots {
		count := min(pivots, m.Rows-first)
		for f := range m.Rows {
			part := (*[pivots]float64)(m.Data[f*stride+first:])
			column := (*[pivots]float64)(v.columns[pivots*f:])
			column[0], column[1], column[2], column[3] = part[0], part[1], part[2], part[3]
			*part = [pivots]float64{}
		}
		copy(v.corner[:], v.columns[pivots*first:][:pivots*count])
		if !negatedInverse(&v.corner, count) {
			return false
		}
		own := m.Slice(first, first+count)
		for k := range count {
			own.Data[k*stride+first+k] = 1
		}
		rows := kernel.Matrix{Rows: count, Cols: m.Cols, Data: v.scaled[:count*stride]}
		kernel.Mul(rows, kernel.Strided{Data: v.corner[:], RowStep: pivots, ColStep: 1}, own, nil)
		kernel.MulAdd(m, kernel.Strided{Data: v.columns, RowStep: pivots, ColStep: 1}, rows, nil)
		kernel.Combine(own.Data, -1, rows.Data, 0, rows.Data, kernel.Unbounded)
	}
	return true
}

// negatedInverse does the same for the first count rows and columns of a corner, and changes its sign.
func negatedInverse(corner *[pivots * pivots]float64, count int) bool {
	for k := range count {
		own := (*[pivots]float64)(corner[pivots*k:])
		if !(own[k] > 0) {
			return false
		}
		inverse := 1 / own[k]
		own[k] = 1
		a, b, c, d := own[0]*inverse, own[1]*inverse, own[2]*inverse, own[3]*inverse
		for i := range count {
			row := (*[pivots]float64)(corner[pivots*i:])
			by := row[k]
			row[k] = 0
			row[0], row[1], row[2], row[3] = row[0]-by*a, row[1]-by*b, row[2]-by*c, row[3]-by*d
		}
		own[0], own[1], own[2], own[3] = a, b, c, d
	}
	for j := range corner {
		corner[j] = -corner[j]
	}
	return true
}

// DampedInverse returns the inverse of a Gram matrix whose diagonal is raised by a share of itself, or to one where it is zero.
// The share grows if rounding calls for that.
func DampedInverse(gram kernel.Matrix, damping float64) kernel.Matrix {
	for {
		inverse := gram.Clone()
		for f := range inverse.Rows {
			row := inverse.Row(f)
			row[f] *= 1 + damping
			if row[f] == 0 {
				row[f] = 1
			}
		}
		if NewInverter(inverse.Cols).Invert(inverse) || math.IsInf(damping, 0) {
			return inverse
		}
		damping *= 1e3
	}
}

// Constrain turns an inverse into the solve that keeps the product with normal at zero, by eliminating its multiplier.
// It returns the solution of least cost whose product is one.
func Constrain(inverse kernel.Matrix, normal []float64) []float64 {
	shift := make([]float64, len(normal))
	for f := range shift {
		shift[f] = floats.Dot(inverse.Row(f), normal)
	}
	total := floats.Dot(shift, normal)
	if !(total > 0) {
		return shift
	}
	for f := range shift {
		floats.AddScaled(inverse.Row(f), -shift[f]/total, shift)
	}
	floats.Scale(1/total, shift)
	return shift
}
