package block

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func scatteredEntries(rng *rand.Rand, shape []int, count int) Entries {
	e := NewEntries(len(shape), count)
	for range count {
		for mode, rows := range shape {
			e.Index[mode] = append(e.Index[mode], uint32(rng.IntN(rows)))
		}
		e.Values = append(e.Values, rng.NormFloat64())
	}
	return e
}

// thinFactors returns factors in which about these shares of the rows, and of those rows' values, are not zero.
func thinFactors(rng *rand.Rand, shape []int, rank int, rowShare, valueShare float64) (factors []Factor) {
	for _, rows := range shape {
		m := kernel.NewMatrix(rows, rank)
		for i := range rows {
			isKept := rng.Float64() < rowShare
			for f := 0; isKept && f < rank; f++ {
				m.Row(i)[f] = rng.NormFloat64()
				if rng.Float64() >= valueShare {
					m.Row(i)[f] *= 0 // of either sign
				}
			}
		}
		factors = append(factors, NewFactor(m))
	}
	return factors
}

func sameBits(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

func TestSkippingZerosChangesNoBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	reached := map[string]bool{}
	for _, shape := range [][]int{{900, 1000, 1100}, {5, 700, 800, 900}, {70_000, 70_001, 9000}} {
		c := FromEntries(shape, []Entries{scatteredEntries(rng, shape, 100_003)}, Options{}).values.(*coordinates)
		var memo treeMemo
		for _, thin := range []struct {
			rank         int
			rows, values float64
		}{{16, 1, 1}, {16, 0, 1}, {7, 0.02, 1}, {16, 0.1, 0.5}, {16, 0.3, 0.5}, {16, 1, 0.1}, {37, 0.6, 0.05}, {64, 1, 0.04}} {
			factors := thinFactors(rng, shape, thin.rank, thin.rows, thin.values)
			for mode, rows := range shape {
				want := kernel.NewMatrix(rows, thin.rank)
				c.plans[mode].run(kernel.Indexed{Rows: want, Index: c.Index[mode]}, c.Values, c.sources(mode, factors), nil, 1)
				got := c.mttkrp(mode, factors, &memo, 3)
				if !sameBits(got.whole(1).Data, want.Data) {
					t.Errorf("%v, %+v: mode %d differs", shape, thin, mode)
				}
				noteWay(reached, newFilter(c.Entries, mode, factors, &memo, 1), got)
			}
		}
	}
	for _, way := range []string{"no filter", "0 coarse", "1 coarse", "2 coarse", "1 screens", "2 screens", "many listed"} {
		if !reached[way] {
			t.Errorf("no case had %s; only %v", way, reached)
		}
	}
}

func noteWay(reached map[string]bool, s *filter, p Products) {
	if s == nil {
		reached["no filter"] = true
		return
	}
	reached[fmt.Sprint(s.coarse, " coarse")] = true
	reached[fmt.Sprint(len(s.screens), " screens")] = true
	if p.Listed != nil && len(p.Listed.Rows) > 1000 {
		reached["many listed"] = true
	}
}

func TestBlocksShareSupportsUntilTheRowsChange(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	shape := []int{900, 1000, 1100}
	shared := make([]Supports, len(shape))
	for range 2 {
		factors := thinFactors(rng, shape, 16, 0.1, 0.5)
		alone := slices.Clone(factors)
		for mode := range factors {
			factors[mode].Supports = &shared[mode]
		}
		for range 2 {
			b := FromEntries(shape, []Entries{scatteredEntries(rng, shape, 70_000)}, Options{})
			var memo Memo
			if !sameBits(b.MTTKRP(0, factors, &memo, 2).Data, b.MTTKRP(0, alone, new(Memo), 2).Data) {
				t.Error("shared supports change the product")
			}
			if memo.Bytes() != 0 || shared[1].bytes()+shared[2].bytes() == 0 {
				t.Errorf("the block keeps %d bytes of its own", memo.Bytes())
			}
		}
	}
}

func TestSupportCountsAllButZeros(t *testing.T) {
	row := make([]float64, 20)
	row[0] = math.Copysign(0, -1)
	if !kernel.IsZero(row) || supportOf(row) != 0 {
		t.Error("a negative zero counts")
	}
	for f := range row {
		for _, x := range []float64{-1, math.SmallestNonzeroFloat64, math.NaN(), math.Inf(1)} {
			row[f] = x
			if kernel.IsZero(row) || supportOf(row) != 1<<(f%16) {
				t.Errorf("%v in column %d has the support %b", x, f, supportOf(row))
			}
		}
		row[f] = 0
	}
}
