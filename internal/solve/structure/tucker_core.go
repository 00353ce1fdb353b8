package structure

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/meshntf/meshntf/internal/solve/rowsolve"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// UpdateCore adds up the blocks' projections, and takes FitCore.
func (t *Tucker) UpdateCore(fit Fit, partials []state.Partial, ridge float64) state.CoreFit {
	products := kernel.NewMatrix(1, fit.Width())
	pairs := kernel.NewMatrix(1, partials[0].Corrections.Sums.Cols)
	for _, p := range partials {
		p.Products.AddTo(products, 0)
		pairs.Add(p.Corrections.Sums)
	}
	return t.FitCore(fit, products.Row(0), pairs.Row(0), ridge)
}

// FitCore improves a model's core, given the tensor's projection on the factors. pairs is empty unless cells are missing.
func (t *Tucker) FitCore(fit Fit, projection, pairs []float64, ridge float64) state.CoreFit {
	// The problem is posed for unit columns, so that no step depends on how they are scaled.
	shrink := tucker.ColumnScales(fit.Grams(), -1).Values
	for i, scale := range shrink {
		shrink[i] = linalg.Reciprocal(scale)
	}
	kronecker := newKroneckerSystem(t.Core, fit.Moments)
	p := rowsolve.Implicit{
		Gram: kronecker, Op: t.Op, Products: floats.MulTo(make([]float64, len(shrink)), projection, shrink),
		L1: t.coreStrength(fit), Ridges: t.ridges(fit, -1).Values,
	}
	floats.AddConst(ridge, p.Ridges)
	if len(pairs) > 0 {
		p.Gram = newObservedSystem(tucker.Unpair(t.Core, pairs), shrink)
	}
	core := tucker.UnitCore(fit.Weights, fit.Grams(), -1).Values
	fitted := state.CoreFit{Values: fit.Weights}
	if !t.IsFixed {
		core = p.Minimize(core, kronecker.balancedRho(), fit.Data.ObservedShare())
		fitted.Values = floats.MulTo(make([]float64, len(core)), core, shrink)
	}
	// Values that are huge and cancel each other must not seem to fit by rounding.
	const rounding = 1e-16
	fitted.Residual = math.Max(fit.Data.Energy+2*p.Quadratic(core), rounding*floats.Dot(core, core)*fit.Data.ObservedShare())
	return fitted
}

// CoreSquares is the sum of the squares of the core that goes with unit columns.
func (*Tucker) CoreSquares(m state.Model) float64 {
	core := tucker.UnitCore(m.Weights, m.Grams(), -1).Values
	return floats.Dot(core, core)
}

// kroneckerSystem is the Gram matrix G of a core's values, for a complete tensor. G is then the Kronecker product of the factors'
// Gram matrices, and its eigenvectors that of theirs, so it is never formed.
type kroneckerSystem struct {
	shape                   []int
	grams, toAxes, fromAxes []kernel.Matrix
	// eigenvalues are G's, and inverses those of (G + ρ)⁻¹.
	eigenvalues, inverses []float64
	workspace             tucker.Workspace
}

func newKroneckerSystem(shape []int, moments []state.Moments) *kroneckerSystem {
	k := &kroneckerSystem{shape: shape}
	var spectra [][]float64
	for _, m := range moments {
		gram := cosines(m)
		axes, values := linalg.PrincipalAxes(gram, gram.Rows)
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

func (k *kroneckerSystem) Times(x []float64) []float64 {
	return k.workspace.Times(tucker.Core{Shape: k.shape, Values: x}, k.grams).Values
}

func (k *kroneckerSystem) Prepare(rho float64) {
	k.inverses = make([]float64, len(k.eigenvalues))
	for i, value := range k.eigenvalues {
		k.inverses[i] = 1 / (value + rho)
	}
}

func (k *kroneckerSystem) Solve(x []float64) []float64 {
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

func (o *observedSystem) Times(x []float64) []float64 {
	product := make([]float64, len(x))
	for i := range product {
		product[i] = floats.Dot(o.gram.Row(i), x)
	}
	return product
}

func (o *observedSystem) Prepare(rho float64) {
	// Rounding can leave G + ρ short of positive definite where ρ is tiny.
	for ok := false; !ok; rho *= 1e3 {
		shifted := o.gram.Clone()
		for i := range shifted.Rows {
			shifted.Row(i)[i] += rho
		}
		o.cholesky, ok = lapack64.Potrf(linalg.Symmetric(shifted).RawSymmetric())
		ok = ok || !(rho > 0 && rho < 1)
	}
}

func (o *observedSystem) Solve(x []float64) []float64 {
	vector := blas64.Vector{N: len(x), Inc: 1, Data: x}
	blas64.Trsv(blas.Trans, o.cholesky, vector)
	blas64.Trsv(blas.NoTrans, o.cholesky, vector)
	return x
}
