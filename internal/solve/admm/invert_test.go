package admm

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/sys/draw"
)

func TestInvertAndCholeskyAgreeWithGonum(t *testing.T) {
	for size := 1; size <= 45; size++ {
		rows := signed(draw.Key(1), 0, 2*size, size)
		gram := transposedTimes(rows, rows)
		var want mat.Dense
		if err := want.Inverse(gram.Dense()); err != nil {
			t.Fatal(err)
		}
		factored := newCholesky(size)
		factored.factor(gram, firstColumns(size))
		column := make([]float64, size)
		column[size-1] = 1
		factored.solve(column)
		if !mat.EqualApprox(mat.NewVecDense(size, column), want.ColView(size-1), 1e-9) {
			t.Errorf("the solution is wrong at size %d", size)
		}
		if !invert(gram) || !mat.EqualApprox(gram.Dense(), &want, 1e-12) {
			t.Errorf("the inverse is wrong at size %d", size)
		}
		gram.Row(size - 1)[size-1] *= -1
		if invert(gram) {
			t.Errorf("an indefinite matrix of size %d passes", size)
		}
	}
}
