package admm

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// faceInverse is the inverse of a Gram matrix for the rows of a factor, each within the face of its constraint that it lies on.
type faceInverse struct {
	shared kernel.Matrix
	// own has a matrix for each row, which is empty if no bound holds an entry of that row.
	own []kernel.Matrix
}

// newFaceInverse overwrites inverse.
func newFaceInverse(op *prox.Operator, factor, inverse kernel.Matrix) faceInverse {
	width := factor.Cols
	if op.RowSimplex {
		holdStill(inverse, slices.Repeat([]float64{1}, width))
	}
	face := faceInverse{inverse, make([]kernel.Matrix, factor.Rows)}
	for i := range factor.Rows {
		row := factor.Row(i)
		if !slices.ContainsFunc(row, op.Binds) {
			continue
		}
		face.own[i] = inverse.Clone()
		for f, x := range row {
			// On the simplex an entry of one is held by the others' zeros.
			if op.Binds(x) && (x == 0 || !op.RowSimplex) {
				entry := make([]float64, width)
				entry[f] = 1
				holdStill(face.own[i], entry)
			}
		}
	}
	return face
}

// holdStill turns an inverse into the solve that keeps the product with normal at zero, by eliminating its multiplier.
// It returns the solution of least cost whose product is one.
func holdStill(inverse kernel.Matrix, normal []float64) []float64 {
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

// apply sets each row of dst to that of x times its inverse.
func (face faceInverse) apply(dst, x kernel.Matrix) {
	kernel.Mul(dst, x.Strided(), face.shared, nil)
	for i, own := range face.own {
		if own.Data != nil {
			kernel.Mul(dst.Slice(i, i+1), x.Slice(i, i+1).Strided(), own, nil)
		}
	}
}
