package admm

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// coreSystem is the Gram matrix G of a core's values, for factors with unit columns. A result lasts until the next call.
type coreSystem interface {
	times(x []float64) []float64
	// solve returns (G + ρ)⁻¹x for the ρ that was prepared, and may overwrite x.
	prepare(rho float64)
	solve(x []float64) []float64
}

// kroneckerSystem is that of a complete tensor. G is then the Kronecker product of the factors'
// Gram matrices, and its eigenvectors that of theirs, so it is never formed.
type kroneckerSystem struct {
	shape                   []int
	grams, toAxes, fromAxes []kernel.Matrix
	// eigenvalues are G's, and inverses those of (G + ρ)⁻¹.
	eigenvalues, inverses []float64
	workspace             tucker.Workspace
}

func newKroneckerSystem(shape []int, moments []Moments) *kroneckerSystem {
	k := &kroneckerSystem{shape: shape}
	var spectra [][]float64
	for _, m := range moments {
		gram := cosines(m)
		axes, values := principalAxes(gram, gram.Rows)
		back := kernel.NewMatrix(gram.Rows, gram.Rows)
		axes.TransposeTo(back)
		k.grams = append(k.grams, gram)
		k.toAxes = append(k.toAxes, axes)
		k.fromAxes = append(k.fromAxes, back)
		spectra = append(spectra, values)
	}
	k.eigenvalues = tucker.Outer(spectra).Values
	return k
}

// balancedRho follows the geometric mean of the extreme eigenvalues, the ρ with which ADMM converges fastest.
// It is a little under that, as few values of a core change sides in one update.
func (k *kroneckerSystem) balancedRho() float64 {
	const share, least = 0.3, 1e-6
	return share * math.Sqrt(k.eigenvalues[0]*math.Max(k.eigenvalues[len(k.eigenvalues)-1], least))
}

func (k *kroneckerSystem) times(x []float64) []float64 {
	return k.workspace.Times(tucker.Core{Shape: k.shape, Values: x}, k.grams).Values
}

func (k *kroneckerSystem) prepare(rho float64) {
	k.inverses = make([]float64, len(k.eigenvalues))
	for i, value := range k.eigenvalues {
		k.inverses[i] = 1 / (value + rho)
	}
}

func (k *kroneckerSystem) solve(x []float64) []float64 {
	turned := k.workspace.Times(tucker.Core{Shape: k.shape, Values: x}, k.toAxes)
	floats.Mul(turned.Values, k.inverses)
	return k.workspace.Times(turned, k.fromAxes).Values
}

// observedSystem is that of a tensor with missing cells, which leave G no structure.
type observedSystem struct {
	gram kernel.Matrix
	// cholesky is the factor of G + ρ.
	cholesky blas64.Triangular
}

// newObservedSystem multiplies the rows and columns of gram, which it overwrites, by shrink.
func newObservedSystem(gram kernel.Matrix, shrink []float64) *observedSystem {
	for i, scale := range shrink {
		floats.Mul(gram.Row(i), shrink)
		floats.Scale(scale, gram.Row(i))
	}
	return &observedSystem{gram: gram}
}

func (o *observedSystem) times(x []float64) []float64 {
	product := make([]float64, len(x))
	for i := range product {
		product[i] = floats.Dot(o.gram.Row(i), x)
	}
	return product
}

func (o *observedSystem) prepare(rho float64) {
	// Rounding can leave G + ρ short of positive definite where ρ is tiny.
	for ok := false; !ok; rho *= 1e3 {
		shifted := o.gram.Clone()
		for i := range shifted.Rows {
			shifted.Row(i)[i] += rho
		}
		o.cholesky, ok = lapack64.Potrf(symmetric(shifted).RawSymmetric())
		ok = ok || !(rho > 0 && rho < 1)
	}
}

func (o *observedSystem) solve(x []float64) []float64 {
	vector := blas64.Vector{N: len(x), Inc: 1, Data: x}
	blas64.Trsv(blas.Trans, o.cholesky, vector)
	blas64.Trsv(blas.NoTrans, o.cholesky, vector)
	return x
}
