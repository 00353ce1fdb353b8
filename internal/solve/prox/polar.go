package prox

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// gramCondition is the largest condition number of a Gram matrix that still gives columns orthonormal to about 1e-13.
const gramCondition = 1e3

// polar replaces x by UVᵀ, where x = UΣVᵀ. It leaves alone an x that is not finite.
func polar(x *mat.Dense) {
	if polarByGram(x) {
		return
	}
	sum := mat.Sum(x)
	if math.IsNaN(sum) || math.IsInf(sum, 0) {
		return
	}
	var svd mat.SVD
	if !svd.Factorize(x, mat.SVDThin) {
		panic("prox: the singular value decomposition of a finite factor did not converge")
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	x.Mul(&u, v.T())
}

// polarByGram computes x (xᵀx)^(−1/2), in two passes over x, if x is well conditioned.
func polarByGram(x *mat.Dense) bool {
	var gram mat.SymDense
	gram.SymOuterK(1, x.T())
	trace := gram.Trace()
	inRange := trace > 1e-200 && trace < 1e200
	if !inRange {
		return false
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(&gram, true) {
		return false
	}
	values := eigen.Values(nil) // rising
	if values[0]*gramCondition < values[len(values)-1] {
		return false
	}
	var vectors, scaled, root, product mat.Dense
	eigen.VectorsTo(&vectors)
	scaled.Apply(func(_, f int, v float64) float64 { return v / math.Sqrt(values[f]) }, &vectors)
	root.Mul(&scaled, vectors.T())
	product.Mul(x, &root)
	x.Copy(&product)
	return true
}
