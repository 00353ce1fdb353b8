package rowsolve

import "github.com/meshntf/meshntf/internal/tensor/kernel"

// cholesky is the factorization LDLᵀ of a part of a Gram matrix. It is taken several times a row, at sizes where LAPACK's checks would cost more than its sums.
type cholesky struct {
	// lower has L's rows one after the other, without the diagonal.
	lower, inversePivots, scaled []float64
}

func newCholesky(width int) cholesky {
	return cholesky{make([]float64, width*width/2), make([]float64, width), make([]float64, width)}
}

func (c cholesky) row(k int) []float64 { return c.lower[k*(k-1)/2:][:k] }

// factor takes some rows and columns of gram, whose diagonal is positive there.
func (c cholesky) factor(gram kernel.Matrix, kept []int) {
	// The diagonal is raised by more than its rounding, so that equal components can be solved for.
	const damping = 1e-12
	for k, f := range kept {
		source := gram.Row(f)
		row := c.row(k)
		scaled := c.scaled[:k]
		pivot := (1 + damping) * source[f]
		for l := range row {
			sum := source[kept[l]]
			for j, x := range c.row(l) {
				sum -= x * scaled[j]
			}
			scaled[l] = sum
			row[l] = sum * c.inversePivots[l]
			pivot -= sum * row[l]
		}
		c.inversePivots[k] = 1 / max(pivot, damping*source[f])
	}
}

// solve replaces x by the solution for it.
func (c cholesky) solve(x []float64) {
	for k, sum := range x {
		for j, l := range c.row(k) {
			sum -= l * x[j]
		}
		x[k] = sum
	}
	for k := range x {
		x[k] *= c.inversePivots[k]
	}
	for k := len(x) - 1; k > 0; k-- {
		solved := x[k]
		for j, l := range c.row(k) {
			x[j] -= l * solved
		}
	}
}
