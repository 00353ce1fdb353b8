package gaussnewton

import (
	"slices"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// reducedInverse is the inverse of a Gram matrix for the rows of a factor, each with its active constraints held.
type reducedInverse struct {
	shared kernel.Matrix
	// own has a matrix for each row, which is empty if no bound holds an entry of that row.
	own []kernel.Matrix
}

// newReducedInverse overwrites inverse.
func newReducedInverse(op *prox.Operator, factor, inverse kernel.Matrix) reducedInverse {
	width := factor.Cols
	if op.RowSimplex {
		linalg.Constrain(inverse, slices.Repeat([]float64{1}, width))
	}
	reduced := reducedInverse{inverse, make([]kernel.Matrix, factor.Rows)}
	for i := range factor.Rows {
		row := factor.Row(i)
		if !slices.ContainsFunc(row, op.Binds) {
			continue
		}
		reduced.own[i] = inverse.Clone()
		for f, x := range row {
			// On the simplex an entry of one is held by the others' zeros.
			if op.Binds(x) && (x == 0 || !op.RowSimplex) {
				entry := make([]float64, width)
				entry[f] = 1
				linalg.Constrain(reduced.own[i], entry)
			}
		}
	}
	return reduced
}

// apply sets each row of dst to that of x times its inverse.
func (reduced reducedInverse) apply(dst, x kernel.Matrix) {
	kernel.Mul(dst, x.Strided(), reduced.shared, nil)
	for i, own := range reduced.own {
		if own.Data != nil {
			kernel.Mul(dst.Slice(i, i+1), x.Slice(i, i+1).Strided(), own, nil)
		}
	}
}
