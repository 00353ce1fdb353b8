package algebraic

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// diagonalizers returns L and R such that Lᵀ·S·R is nearly diagonal for every slice S. If the slices are A·D·Bᵀ with
// diagonal D, they are the transposed inverses of A and B. They are the generalized eigenvectors of two random
// mixtures of the slices (Leurgans, Ross and Abel, 1993). Close eigenvalues spoil those, so the best of several pairs is kept.
func diagonalizers(slices []kernel.Matrix, key draw.Key) (best [2]kernel.Matrix, ok bool) {
	pairs := min(16, 2+1024/(slices[0].Rows*slices[0].Rows))
	least := math.Inf(1)
	for pair := range pairs {
		shares := linalg.Signed(key.With(pair), 0, 2, len(slices))
		left, right, isSolved := eigenvectors(mixture(slices, shares.Row(0)), mixture(slices, shares.Row(1)))
		if !isSolved {
			continue
		}
		misfit := offDiagonalMisfit(slices, left, right)
		if misfit < least {
			least = misfit
			best = [2]kernel.Matrix{kernel.FromDense(left), kernel.FromDense(right)}
		}
	}
	return best, best[0].Data != nil
}

func mixture(slices []kernel.Matrix, shares []float64) *mat.Dense {
	sum := kernel.NewMatrix(slices[0].Rows, slices[0].Cols)
	for k, slice := range slices {
		floats.AddScaled(sum.Data, shares[k], slice.Data)
	}
	return sum.Dense()
}

// eigenvectors returns L and R with Lᵀ·b·R = I and Lᵀ·a·R diagonal. A complex pair gives its real and imaginary parts.
func eigenvectors(a, b *mat.Dense) (left, right *mat.Dense, ok bool) {
	var ratio mat.Dense
	var eigen mat.Eigen
	if ratio.Solve(b, a) != nil || !eigen.Factorize(&ratio, mat.EigenRight) {
		return nil, nil, false
	}
	var vectors mat.CDense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	right = mat.NewDense(len(values), len(values), nil)
	right.Apply(func(i, f int, _ float64) float64 {
		if imag(values[f]) < 0 {
			return imag(vectors.At(i, f))
		}
		return real(vectors.At(i, f))
	}, right)
	var product mat.Dense
	product.Mul(b, right)
	left = new(mat.Dense)
	return left, right, left.Inverse(product.T()) == nil
}

// offDiagonalMisfit is the squared error of the slices if Lᵀ·S·R is taken to be diagonal.
func offDiagonalMisfit(slices []kernel.Matrix, left, right *mat.Dense) (misfit float64) {
	var leftInverse, rightInverse mat.Dense
	if leftInverse.Inverse(left) != nil || rightInverse.Inverse(right) != nil {
		return math.Inf(1)
	}
	sandwich := func(l, r *mat.Dense) func(kernel.Matrix) kernel.Matrix {
		before, after := kernel.FromDense(l), kernel.FromDense(r)
		return func(m kernel.Matrix) kernel.Matrix { return linalg.TransposedTimes(before, linalg.Times(m, after)) }
	}
	forth := sandwich(left, right)
	back := sandwich(&leftInverse, &rightInverse)
	for _, slice := range slices {
		rest := forth(slice)
		for f := range rest.Rows {
			rest.Row(f)[f] = 0
		}
		lost := back(rest).Data
		misfit += floats.Dot(lost, lost)
	}
	return misfit
}
