package block

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// timesMode multiplies an array, whose last index varies fastest, by a transposed basis along one mode.
func timesMode(array []float64, shape []int, mode int, basis kernel.Matrix) ([]float64, []int) {
	after, newShape := int(Cells(shape[mode+1:])), slices.Clone(shape)
	newShape[mode] = basis.Cols
	out := make([]float64, int(Cells(newShape)))
	for cell, x := range array {
		before, row := cell/after/shape[mode], cell/after%shape[mode]
		for r, weight := range basis.Row(row) {
			out[(before*basis.Cols+r)*after+cell%after] += weight * x
		}
	}
	return out, newShape
}

// core is the projection of the observed cells.
func (s sample) core(factors []Factor) []float64 {
	array := slices.Clone(s.array)
	for cell, x := range array {
		if math.IsNaN(x) {
			array[cell] = 0
		}
	}
	shape := s.shape
	for mode, factor := range factors {
		array, shape = timesMode(array, shape, mode, factor.Matrix)
	}
	return array
}

func randomTucker(rng *rand.Rand, shape []int, widest int) (core tucker.Core, factors []Factor) {
	for _, rows := range shape {
		core.Shape = append(core.Shape, 1+rng.IntN(widest))
		factors = append(factors, randomFactor(rng, rows, core.Shape[len(factors)]))
	}
	core.Values = randomFactor(rng, 1, tucker.Cells(core.Shape)).Row(0)
	return core, factors
}

// expanded returns all the cells of a Tucker model.
func expanded(core tucker.Core, factors []Factor) []float64 {
	array := core.Values
	shape := core.Shape
	for mode, factor := range factors {
		array, shape = timesMode(array, shape, mode, kernel.FromDense(mat.DenseCopyOf(factor.Dense().T())))
	}
	return array
}

func wantClose(t failer, what string, got, want float64) {
	if !scalar.EqualWithinAbsOrRel(got, want, tolerance, tolerance) {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

// checkTuckerSweep replaces the factors in turn, as a fit does, so that a stale memo would show.
func checkTuckerSweep(t failer, s sample, b *Block, rng *rand.Rand, widest int) {
	core, factors := randomTucker(rng, s.shape, widest)
	var memo TuckerMemo
	for mode, rows := range s.shape {
		factors[mode] = Factor{}
		products := b.TuckerProducts(mode, core, factors, &memo, 3)
		if !slices.Equal(products.Data, b.TuckerProducts(mode, core, factors, new(TuckerMemo), 1).Data) {
			t.Fatalf("%s %v: mode %d depends on the memo or the threads", b.Layout(), s.shape, mode)
		}
		// The projection is linear in each factor, so the products must give its inner product with the core for any.
		factors[mode] = randomFactor(rng, rows, core.Shape[mode])
		want := s.core(factors)
		wantClose(t, fmt.Sprint(b.Layout(), s.shape, mode), floats.Dot(products.Data, factors[mode].Data), floats.Dot(want, core.Values))
		got := b.Project(factors, &memo, 3).Values
		if !floats.EqualApprox(got, want, tolerance) || !slices.Equal(got, b.Project(factors, new(TuckerMemo), 1).Values) {
			t.Fatalf("%s %v: wrong projection", b.Layout(), s.shape)
		}
	}
}

func TestTuckerProductsMatchDefinition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, rng := drawSample(t)
		checkTuckerSweep(t, s, s.block(), rng, 3)
	})
}

func TestTuckerProductsCrossTilesLanesAndNests(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		shape   []int
		density float64
		layout  string
	}{
		{[]int{131, 250}, 2, "dense tiles"},
		{[]int{250, 13, 11}, 2, "dense tiles"},
		{[]int{13, 11, 250}, 2, "dense tiles"},
		{[]int{11, 250, 13}, 2, "dense tiles"},
		{[]int{7, 47, 9, 29}, 2, "dense tiles"},
		{[]int{20, 23, 19, 27}, 2, "dense tiles"},
		{[]int{120, 90, 80}, 0.1, "compressed fibers"},
		{[]int{900, 7, 11, 13}, 0.1, "compressed fibers"},
		{[]int{20, 23, 19, 27}, 0.1, "compressed fibers"},
		{[]int{100, 110, 120}, 0.01, "coordinates"},
	} {
		s := newSample(rng, c.shape, c.density, 0, false)
		b := s.block()
		if b.Layout() != c.layout {
			t.Errorf("%v is stored as %s", c.shape, b.Layout())
		}
		checkTuckerSweep(t, s, b, rng, 14)
	}
}

// observedSquares returns the sums of a function's squares over the observed cells of each slice of a mode, and their numbers.
func (s sample) observedSquares(mode int, value func(cell int) float64) (squares, counts []float64) {
	squares = make([]float64, s.shape[mode])
	counts = make([]float64, s.shape[mode])
	for cell, x := range s.array {
		if !math.IsNaN(x) {
			row := s.index(cell)[mode]
			squares[row] += value(cell) * value(cell)
			counts[row]++
		}
	}
	return squares, counts
}

func quadraticForm(gram kernel.Matrix, x []float64) float64 {
	vector := mat.NewVecDense(len(x), x)
	return mat.Inner(vector, gram.Dense(), vector)
}

func TestTuckerGramsAndScoresCountObservedCellsOnly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, rng := drawSample(t)
		b := s.block()
		core, factors := randomTucker(rng, s.shape, 2+3/len(s.shape))
		model := expanded(core, factors)
		mode := rng.IntN(len(s.shape))
		squares, counts := s.observedSquares(mode, func(cell int) float64 { return model[cell] })
		for _, fromNothing := range []bool{true, false} {
			corrections := b.TuckerCorrections(mode, core, factors, fromNothing, new(TuckerMemo), 2)
			for row := range s.shape[mode] {
				gram := kernel.NewMatrix(core.Shape[mode], core.Shape[mode])
				var count float64
				if !fromNothing {
					gram = core.Gram(mode, gramsOf(factors, mode, 1))
					count = b.sliceCells(mode)
				}
				if at, found := slices.BinarySearch(corrections.Rows, uint32(row)); found {
					count += Unpack(gram, corrections.Sums.Row(at))
				}
				wantClose(t, "a slice's squares", quadraticForm(gram, factors[mode].Row(row)), squares[row])
				wantClose(t, "a slice's cells", count, counts[row])
			}
		}
		coreGram := tucker.Unpair(core.Shape, b.CoreGram(factors, new(TuckerMemo), 2))
		wantClose(t, "the model's squares", quadraticForm(coreGram, core.Values), floats.Sum(squares))
		residuals, _ := s.observedSquares(mode, func(cell int) float64 { return model[cell] - s.array[cell] })
		residual, seen, scores := b.ScoreTucker(core, matrices(factors), new(TuckerMemo), 2)
		wantClose(t, "the residual", residual, floats.Sum(residuals))
		wantClose(t, "what is seen", seen, floats.Sum(squares))
		if !floats.EqualApprox(scores[mode].Residual, residuals, tolerance) || !slices.Equal(scores[mode].Observed, counts) {
			t.Fatalf("%s %v: wrong scores for mode %d", b.Layout(), s.shape, mode)
		}
	})
}

func TestAStoppedTuckerProductVisitsNothing(t *testing.T) {
	b := FromDense([]int{2, 2, 2}, []float64{1, 2, 3, 4, 5, 6, 7, 8}, Options{})
	ones := kernel.NewMatrix(2, 1)
	ones.Row(0)[0], ones.Row(1)[0] = 1, 1
	factors := NewFactors([]kernel.Matrix{ones, ones, ones})
	done := make(chan struct{})
	var memo TuckerMemo
	memo.StopOn(done)
	wantClose(t, "the sum", b.Project(factors, &memo, 1).Values[0], 36)
	close(done)
	wantClose(t, "the sum once stopped", b.Project(factors, &memo, 1).Values[0], 0)
	memo.StopOn(nil)
	wantClose(t, "the sum on the same memo", b.Project(factors, &memo, 1).Values[0], 36)
}
