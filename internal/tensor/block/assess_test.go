package block

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// observedList returns a block whose observed cells are all nonzeros. They leave out the first row of the first mode.
func observedList(rng *rand.Rand, shape []int, cells int) *Block {
	e := NewEntries(len(shape), cells)
	for range cells {
		for mode, length := range shape {
			e.Index[mode] = append(e.Index[mode], uint32(rng.IntN(length)))
		}
		e.Index[0][e.Len()] = max(1, e.Index[0][e.Len()])
		e.Values = append(e.Values, rng.NormFloat64())
	}
	return FromEntries(shape, []Entries{e}, Options{Unlisted: true})
}

var listCases = []struct {
	name, layout string
	shape        []int
	cells        int
}{
	{"several lanes", "compressed fibers", []int{3000, 100, 8}, 300_000},
	{"every row", "coordinates", []int{90, 80, 70}, 900},
	{"many empty rows", "coordinates", []int{900, 800, 70}, 300},
}

func TestOnePassAssessesAListAsTheSeparateOnesDo(t *testing.T) {
	for _, c := range listCases {
		rng := rand.New(rand.NewPCG(1, 2))
		b := observedList(rng, c.shape, c.cells)
		if b.Layout() != c.layout || !b.valuesAreTheCells() {
			t.Fatalf("%s: the block has %s", c.name, b.Layout())
		}
		weights := []float64{2, 0.5, 1}
		rows := matrices(randomFactors(rng, c.shape, len(weights)))
		folded := []int{3, 2, 4}
		origin := []int{5, 0, 1}
		got := b.Assess(folded, origin, weights, rows, 3)
		residual, scores := b.Score(weights, rows, 1)
		fold := b.FoldResidual(folded, origin, weights, rows, 1)
		have := slices.Concat([]float64{got.Residual}, got.Fold, got.Energies)
		want := slices.Concat([]float64{residual}, fold, b.ObservedEnergies(weights, rows, 1))
		for mode, s := range got.Slices {
			have = slices.Concat(have, s.Energy, s.Residual, s.Observed)
			want = slices.Concat(want, scores[mode].Energy, scores[mode].Residual, scores[mode].Observed)
		}
		if !floats.EqualApprox(have, want, tolerance) {
			t.Errorf("%s: the assessments differ by %g", c.name, floats.Distance(have, want, math.Inf(1)))
		}
		if !reflect.DeepEqual(got, b.Assess(folded, origin, weights, rows, 1)) {
			t.Errorf("%s: the assessment depends on the threads", c.name)
		}
	}
}

func TestAListsNormalTermsAreSumsOverItsCells(t *testing.T) {
	const rank = 9
	for _, c := range listCases[1:] {
		rng := rand.New(rand.NewPCG(1, 2))
		b := observedList(rng, c.shape, c.cells)
		factors := randomFactors(rng, c.shape, rank)
		listed, grams := b.NormalTerms(0, factors, true, new(Memo), 2)
		products := listed.whole(1)
		outer := make([]float64, PackedWidth(rank))
		for index, x := range b.Listed {
			k := rowProduct(factors, index, 0)
			floats.AddScaled(products.Row(index[0]), -x, k)
			at, _ := slices.BinarySearch(grams.Rows, uint32(index[0]))
			packOuter(outer, k)
			floats.Sub(grams.Sums.Row(at), outer)
		}
		if left := floats.Norm(slices.Concat(products.Data, grams.Sums.Data), math.Inf(1)); left > tolerance {
			t.Errorf("%s: the terms are off by %g", c.name, left)
		}
	}
}

func TestFibersGiveEachRowTheCellsOfASort(t *testing.T) {
	for _, shape := range [][]int{{60, 50}, {300, 20, 5}, {5, 20, 300}, {12, 9, 10, 11}} {
		b := observedList(rand.New(rand.NewPCG(1, 2)), shape, int(Cells(shape))/5)
		if b.Layout() != "compressed fibers" {
			t.Fatalf("%v has %s", shape, b.Layout())
		}
		for mode, rows := range shape {
			want := sortedBy(rows, len(shape), mode, slices.Values(unweighted(batchesOf(b.values))))
			got := b.sortedNonzeros(rows, mode)
			if !slices.Equal(got.starts, want.starts) || !reflect.DeepEqual(cellsByRow(got), cellsByRow(want)) {
				t.Errorf("%v: mode %d has other cells in its rows", shape, mode+1)
			}
		}
	}
}

// cellsByRow returns each row's cells, whose order within the row is free.
func cellsByRow(s *sliced) (rows []map[cell]float64) {
	for row, start := range s.starts[:len(s.starts)-1] {
		values := map[cell]float64{}
		for e := start; e < s.starts[row+1]; e++ {
			var c cell
			for mode, index := range s.index {
				if index != nil {
					c[mode] = index[e]
				}
			}
			values[c] = s.values[e]
		}
		rows = append(rows, values)
	}
	return rows
}
