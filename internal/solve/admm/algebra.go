package admm

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func times(a, b kernel.Matrix) kernel.Matrix {
	product := kernel.NewUnset(a.Rows, b.Cols)
	kernel.Mul(product, a.Strided(), b, nil)
	return product
}

func transposedTimes(a, b kernel.Matrix) kernel.Matrix {
	product := kernel.NewMatrix(a.Cols, b.Cols)
	a.AddTransposedTimes(product, b)
	return product
}

// columnOf returns a view of a column.
func columnOf(m kernel.Matrix, f int) *mat.VecDense { return m.Dense().ColView(f).(*mat.VecDense) }

// dampedInverse returns the inverse of a Gram matrix whose diagonal is raised by a share of itself, or to one where it is zero.
// The share grows if rounding calls for that.
func dampedInverse(gram kernel.Matrix, damping float64) kernel.Matrix {
	for {
		inverse := gram.Clone()
		for f := range inverse.Rows {
			row := inverse.Row(f)
			row[f] *= 1 + damping
			if row[f] == 0 {
				row[f] = 1
			}
		}
		if invert(inverse) || math.IsInf(damping, 0) {
			return inverse
		}
		damping *= 1e3
	}
}

// leadingVectors returns the first count left singular vectors of m, and a singular value for each of its columns.
func leadingVectors(m kernel.Matrix, count int) (vectors kernel.Matrix, values []float64) {
	if m.Rows >= m.Cols {
		mix, values := orthonormalizer(transposedTimes(m, m), count)
		return times(m, mix), values
	}
	// The other Gram matrix is smaller, and gives the vectors over their values.
	turned := kernel.NewMatrix(m.Cols, m.Rows)
	m.TransposeTo(turned)
	vectors, values = orthonormalizer(transposedTimes(turned, turned), count)
	for i := range vectors.Rows {
		floats.Mul(vectors.Row(i), values[:count])
	}
	return vectors, append(values, make([]float64, m.Cols-m.Rows)...)
}

// orthonormalizer returns the matrix that turns one with this Gram matrix into its first count left singular vectors,
// and all its singular values. Those under 1e-7 of the largest are lost, but a fit's error cannot show such components either.
func orthonormalizer(gram kernel.Matrix, count int) (mix kernel.Matrix, values []float64) {
	width := gram.Cols
	values = make([]float64, width)
	mix = kernel.NewMatrix(width, count)
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric(gram), true) {
		return mix, values
	}
	for k, value := range eigen.RawValues() {
		values[width-1-k] = math.Sqrt(math.Max(value, 0))
	}
	for f := range count {
		column := mat.Col(nil, width-1-f, eigen.RawQ())
		// Rounding must not choose the sign, or meshes would differ.
		if values[f] > 1e-7*values[0] {
			mix.Dense().SetCol(f, floats.ScaleTo(column, math.Copysign(1/values[f], floats.Sum(column)), column))
		}
	}
	return mix, values
}

func symmetric(m kernel.Matrix) *mat.SymDense {
	var view mat.SymDense
	view.SetRawSymmetric(blas64.Symmetric{Uplo: blas.Upper, N: m.Rows, Stride: m.Stride(), Data: m.Data})
	return &view
}
