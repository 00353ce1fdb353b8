package admm

import "github.com/meshntf/meshntf/internal/tensor/kernel"

// pivots is the number of columns that one step of invert eliminates.
const pivots = 4

// invert replaces a symmetric matrix with its inverse, and says whether it was positive definite.
func invert(m kernel.Matrix) bool { return newInverter(m.Cols).invert(m) }

// inverter has the memory for Gauss-Jordan elimination by blocks, whose steps are vector products.
// At the usual ranks that is several times faster than LAPACK.
type inverter struct {
	columns, scaled []float64
	corner          [pivots * pivots]float64
}

func newInverter(width int) *inverter {
	size := pivots * kernel.Padded(width)
	return &inverter{columns: make([]float64, size), scaled: make([]float64, size)}
}

func (v *inverter) invert(m kernel.Matrix) bool {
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
