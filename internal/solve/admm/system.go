package admm

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// system is the solve for the rows that share a Gram matrix G, with the relaxation α multiplied in:
//
//	α·(M + (Z − U)ρ)(G + ρ)⁻¹  =  M·fromData + (Z − U)·fromIterate + offset
type system struct {
	rho                   []float64
	fromData, fromIterate kernel.Matrix
	offset                []float64
}

func newSystem(rank int) *system {
	return &system{make([]float64, rank), kernel.NewMatrix(rank, rank), kernel.NewMatrix(rank, rank), make([]float64, rank)}
}

// prepare sets the system from a Gram matrix without weights, and from its rho.
func (sys *system) prepare(u *update, gram kernel.Matrix) {
	inverse := sys.fromData
	// Rounding can leave G + ρ short of positive definite where ρ is tiny.
	for boost := 1.0; !sys.invert(u, gram, boost); boost *= 1e3 {
		if math.IsInf(boost, 0) {
			floats.AddConst(math.NaN(), inverse.Data)
			break
		}
	}
	clear(sys.offset)
	if u.sumsToOne {
		sys.constrainRowSums()
	}
	for f, rho := range sys.rho {
		floats.ScaleTo(sys.fromIterate.Row(f), u.relaxation*rho, inverse.Row(f))
		floats.Scale(u.relaxation*u.weights[f], inverse.Row(f))
	}
}

// invert sets fromData to (G + boost·ρ)⁻¹, with the weights and ridges in G.
func (sys *system) invert(u *update, gram kernel.Matrix, boost float64) bool {
	inverse := sys.fromData
	for f, weight := range u.weights {
		row := inverse.Row(f)
		for g, x := range gram.Row(f) {
			row[g] = x * weight * u.weights[g]
		}
		row[f] += u.strengths.ridge[f] + boost*sys.rho[f]
	}
	factor, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: inverse.Rows, Stride: inverse.Stride(), Data: inverse.Data})
	if ok {
		_, ok = lapack64.Potri(factor)
	}
	for f := range inverse.Rows {
		for g := range f {
			inverse.Row(f)[g] = inverse.Row(g)[f]
		}
	}
	return ok
}

// constrainRowSums turns the inverse into the solve under A·1 = 1 of §VI-D, by eliminating its multiplier.
func (sys *system) constrainRowSums() {
	inverse := sys.fromData
	sums := sys.offset
	for f := range sums {
		sums[f] = floats.Sum(inverse.Row(f))
	}
	total := floats.Sum(sums)
	for f := range sums {
		floats.AddScaled(inverse.Row(f), -sums[f]/total, sums)
	}
	floats.Scale(1/total, sums)
}
