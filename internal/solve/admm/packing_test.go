package admm

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// thinBlock has entries in only about one row in seven.
func thinBlock(shape []int) *block.Block {
	rng := rand.New(rand.NewPCG(1, 1))
	e := block.NewEntries(len(shape), 0)
	for range 40_000 {
		for mode, rows := range shape {
			e.Index[mode] = append(e.Index[mode], uint32(rng.IntN(rows/7)*7))
		}
		e.Values = append(e.Values, rng.Float64())
	}
	return block.FromEntries(shape, []block.Entries{e}, block.Options{})
}

// iterateInStrips takes a few iterations with strips of at most so many rows.
func iterateInStrips(t *testing.T, x *block.Block, constraint string, stripRows int) *Run {
	t.Helper()
	order := len(x.Shape)
	s, err := New(Problem{
		Shape: x.Shape, Method: AOADMM, Constraints: slices.Repeat([]string{constraint}, order), Fixed: make([]bool, order),
		MaxIterations: 100, Initialization: Random,
	})
	if err != nil {
		t.Fatal(err)
	}
	s.Strips = s.Strips.Refined(slices.Repeat([]int{stripRows}, order))
	run, err := s.NewRun(t.Context(), TensorOf(x), x.Stats, Trial{Rank: 5, Seed: 1}, Given{}, make([]kernel.Matrix, order), 2)
	for i := 0; i < 3 && err == nil; i++ {
		_, err = run.Iterate()
	}
	if err != nil {
		t.Fatal(err)
	}
	return run
}

func TestPackedRowsGetTheSameUpdate(t *testing.T) {
	const rounding = 1e-9
	x := thinBlock([]int{20_000, 1000, 150})
	for _, constraint := range []string{"nonneg", "none", "nonneg+l1:0.01"} {
		packed := iterateInStrips(t, x, constraint, 20_000)
		// A strip of one tile is too short to be packed.
		plain := iterateInStrips(t, x, constraint, tileRows)
		for mode, want := range plain.Rows {
			for i, got := range packed.Rows[mode].matrices() {
				if !floats.EqualApprox(got.Data, want.matrices()[i].Data, rounding) {
					t.Errorf("%s: matrix %d of mode %d differs", constraint, i, mode)
				}
			}
		}
		if kernel.IsZero(plain.Rows[0].Feasible.Data) || !floats.EqualApprox([]float64{packed.Control.Objective}, []float64{plain.Control.Objective}, rounding) {
			t.Errorf("%s: the objective is %v, want %v of a model that is not zero", constraint, packed.Control.Objective, plain.Control.Objective)
		}
	}
}
