package kernel

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/sys/bulk"
)

const lanes = 4 // values in a vector

// Matrix is row-major, each row padded with zeros to whole vectors, so that no kernel has a remainder loop.
type Matrix struct {
	Rows, Cols int
	Data       []float64
}

// Padded is the stride of a Matrix with cols columns.
func Padded(cols int) int { return (cols + lanes - 1) / lanes * lanes }

// NewMatrix returns a matrix of zeros.
func NewMatrix(rows, cols int) Matrix {
	return Matrix{rows, cols, bulk.Make[float64](rows * Padded(cols))}
}

// NewUnset returns a matrix whose every value, padding included, the caller must set.
func NewUnset(rows, cols int) Matrix {
	return Matrix{rows, cols, bulk.Unset[float64](rows * Padded(cols))}
}

// FromDense copies a gonum matrix.
func FromDense(d *mat.Dense) Matrix {
	m := NewMatrix(d.Dims())
	for i := range m.Rows {
		copy(m.Row(i), d.RawRowView(i))
	}
	return m
}

// Stride is the distance between rows.
func (m Matrix) Stride() int { return Padded(m.Cols) }

// Row returns row i without its padding.
func (m Matrix) Row(i int) []float64 {
	start := i * m.Stride()
	return m.Data[start : start+m.Cols]
}

// Slice returns a view of rows lo to hi.
func (m Matrix) Slice(lo, hi int) Matrix {
	return Matrix{hi - lo, m.Cols, m.Data[lo*m.Stride() : hi*m.Stride()]}
}

// Clone returns a copy.
func (m Matrix) Clone() Matrix {
	c := NewUnset(m.Rows, m.Cols)
	copy(c.Data, m.Data)
	return c
}

// Stack returns matrices one below the other. It copies them unless there is only one.
func Stack(parts []Matrix) Matrix {
	if len(parts) == 1 {
		return parts[0]
	}
	rows := 0
	for _, part := range parts {
		rows += part.Rows
	}
	whole := NewUnset(rows, parts[0].Cols)
	filled := 0
	for _, part := range parts {
		filled += copy(whole.Data[filled:], part.Data)
	}
	return whole
}

// Dense returns a gonum view.
func (m Matrix) Dense() *mat.Dense {
	var d mat.Dense
	d.SetRawMatrix(blas64.General{Rows: m.Rows, Cols: m.Cols, Stride: m.Stride(), Data: m.Data})
	return &d
}

// Add adds other, of the same size, to m.
func (m Matrix) Add(other Matrix) { Combine(m.Data, 1, m.Data, 1, other.Data, Unbounded) }

// IsZero says whether whole vectors hold only zeros.
func IsZero(values []float64) bool {
	var bits uint64
	for i := 0; i+lanes <= len(values); i += lanes {
		v := values[i : i+lanes]
		bits |= math.Float64bits(v[0]) | math.Float64bits(v[1]) | math.Float64bits(v[2]) | math.Float64bits(v[3])
	}
	return bits<<1 == 0 // without the sign
}

// Strided returns m as the left operand of MulAdd.
func (m Matrix) Strided() Strided { return Strided{m.Data, m.Stride(), 1} }

// AddGram adds mᵀm to gram.
func (m Matrix) AddGram(gram Matrix) { m.AddTransposedTimes(gram, m) }

// AddTransposedTimes adds mᵀ·other to sum.
func (m Matrix) AddTransposedTimes(sum, other Matrix) {
	const rowsInCache = 96
	for lo := 0; lo < m.Rows; lo += rowsInCache {
		hi := min(lo+rowsInCache, m.Rows)
		MulAdd(sum, m.Slice(lo, hi).Strided().T(), other.Slice(lo, hi), nil)
	}
}

// TransposeTo sets dst, but for its padding, to mᵀ.
func (m Matrix) TransposeTo(dst Matrix) {
	stride := dst.Stride()
	for i := range m.Rows {
		for j, x := range m.Row(i) {
			dst.Data[j*stride+i] = x
		}
	}
}

// Strided is a matrix whose element (i, j) is Data[i*RowStep+j*ColStep].
type Strided struct {
	Data             []float64
	RowStep, ColStep int
}

// T returns the transpose.
func (s Strided) T() Strided { return Strided{s.Data, s.ColStep, s.RowStep} }

// Hadamard returns the elementwise product of matrices of one size, leaving out the one at skip.
func Hadamard(matrices []Matrix, skip int) Matrix {
	var sources []Indexed
	for i, m := range matrices {
		if i != skip {
			sources = append(sources, Indexed{Rows: m})
		}
	}
	product := NewUnset(sources[0].Rows.Rows, sources[0].Rows.Cols)
	RowProducts(Indexed{Rows: product}, nil, sources, 0, product.Rows)
	return product
}
