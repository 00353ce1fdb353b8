package linalg

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// LeadingVectors returns the first count left singular vectors of m, and a singular value for each of its columns.
func LeadingVectors(m kernel.Matrix, count int) (vectors kernel.Matrix, values []float64) {
	if m.Rows >= m.Cols {
		mix, values := Orthonormalizer(TransposedTimes(m, m), count)
		return Times(m, mix), values
	}
	// The other Gram matrix is smaller, and gives the vectors over their values.
	turned := kernel.NewMatrix(m.Cols, m.Rows)
	m.TransposeTo(turned)
	vectors, values = Orthonormalizer(TransposedTimes(turned, turned), count)
	for i := range vectors.Rows {
		floats.Mul(vectors.Row(i), values[:count])
	}
	return vectors, append(values, make([]float64, m.Cols-m.Rows)...)
}

// Orthonormalizer returns the matrix that turns one with this Gram matrix into its first count left singular vectors,
// and all its singular values. Those under 1e-7 of the largest are lost, but a fit's error cannot show such components either.
func Orthonormalizer(gram kernel.Matrix, count int) (mix kernel.Matrix, values []float64) {
	width := gram.Cols
	values = make([]float64, width)
	mix = kernel.NewMatrix(width, count)
	var eigen mat.EigenSym
	if !eigen.Factorize(Symmetric(gram), true) {
		return mix, values
	}
	for k, value := range eigen.RawValues() {
		values[width-1-k] = math.Sqrt(math.Max(value, 0))
	}
	for f := range count {
		column := mat.Col(nil, width-1-f, eigen.RawQ())
		if values[f] > 1e-7*values[0] {
			mix.Dense().SetCol(f, floats.ScaleTo(column, math.Copysign(1/values[f], SignOf(column)), column))
		}
	}
	return mix, values
}

// SignOf returns a number whose sign is a unit vector's. Rounding must not choose it, or meshes would differ.
// The vectors of centred data sum to zero, so the entries count a little unequally.
func SignOf(vector []float64) (sum float64) {
	for i, x := range vector {
		sum += x * (1 + 1e-5/(float64(i)+math.Pi))
	}
	return sum
}

// PrincipalAxes returns the eigenvectors of a Gram matrix that have the count largest eigenvalues, and those, falling.
// They are NaN if the matrix is not finite.
func PrincipalAxes(gram kernel.Matrix, count int) (axes kernel.Matrix, values []float64) {
	axes = kernel.NewMatrix(gram.Rows, count)
	var eigen mat.EigenSym
	if sum := floats.Sum(gram.Data); math.IsNaN(sum-sum) || !eigen.Factorize(Symmetric(gram), true) {
		return axes, slices.Repeat([]float64{math.NaN()}, count)
	}
	for f := range count {
		axes.Dense().SetCol(f, mat.Col(nil, gram.Rows-1-f, eigen.RawQ()))
		values = append(values, math.Max(eigen.RawValues()[gram.Rows-1-f], 0))
	}
	return axes, values
}

// Orthonormalize replaces each matrix's columns with a basis of them, and returns the matrices.
func Orthonormalize(matrices []kernel.Matrix, threads int) []kernel.Matrix {
	parallel.For(threads, len(matrices), func(_, i int) {
		columns := kernel.NewMatrix(matrices[i].Cols, matrices[i].Rows)
		matrices[i].TransposeTo(columns)
		OrthonormalizeRows(columns)
		columns.TransposeTo(matrices[i])
	})
	return matrices
}

// OrthonormalizeRows is Gram-Schmidt. It zeroes a row that the earlier ones span.
func OrthonormalizeRows(m kernel.Matrix) {
	for j := range m.Rows {
		row := m.Row(j)
		var length float64
		// The second round removes the first's rounding. A row that it halves held nothing but rounding.
		for range 2 {
			length = floats.Norm(row, 2)
			for i := range j {
				floats.AddScaled(row, -floats.Dot(row, m.Row(i)), m.Row(i))
			}
		}
		left := floats.Norm(row, 2)
		if left > max(length/2, 1e-290) {
			floats.Scale(1/left, row)
		} else {
			clear(row)
		}
	}
}
