package ntf

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func sameValue(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }

// randomTensor lists a share of the cells. Of those, some are zero and some have the value odd.
func randomTensor(t *testing.T, shape []int, share, odd float64, build func([]int, [][]int, []float64) (*Tensor, error)) (*Tensor, map[[3]int]float64) {
	rng := rand.New(rand.NewPCG(1, 2))
	listed := map[[3]int]float64{}
	indices := make([][]int, len(shape))
	var values []float64
	for cell := range cellsOf(shape) {
		if rng.Float64() >= share {
			continue
		}
		value := []float64{0, odd, 1, -2, 3, 4, 5, 6}[rng.IntN(8)]
		listed[cell] = value
		values = append(values, value)
		for mode, i := range cell {
			indices[mode] = append(indices[mode], i)
		}
	}
	x, err := build(shape, indices, values)
	if err != nil {
		t.Fatal(err)
	}
	return x, listed
}

func cellsOf(shape []int) func(func([3]int) bool) {
	return func(yield func([3]int) bool) {
		for n := range shape[0] * shape[1] * shape[2] {
			if !yield([3]int{n / shape[2] / shape[1], n / shape[2] % shape[1], n % shape[2]}) {
				return
			}
		}
	}
}

func TestTensorGivesItsValuesBack(t *testing.T) {
	shape := []int{50, 60, 70}
	for layout, share := range map[string]float64{"dense tiles": 0.48, "compressed fibers": 0.15, "coordinates": 0.02} {
		for _, c := range []struct {
			name      string
			build     func([]int, [][]int, []float64) (*Tensor, error)
			odd, fill float64
		}{
			{"complete", NewSparse, 7, 0},
			{"few missing", NewSparse, math.NaN(), 0},
			{"most missing", NewIncomplete, math.NaN(), math.NaN()},
		} {
			t.Run(layout+"/"+c.name, func(t *testing.T) {
				x, listed := randomTensor(t, shape, share, c.odd, c.build)
				if x.block().Layout() != layout || !sameValue(x.Fill(), c.fill) {
					t.Fatalf("stored as %s, and filled with %v", x.block().Layout(), x.Fill())
				}
				checkValues(t, x, listed)
				checkEarlyStops(t, x)
			})
		}
	}
}

func checkValues(t *testing.T, x *Tensor, listed map[[3]int]float64) {
	entries := map[[3]int]float64{}
	for index, value := range x.Entries() {
		if _, ok := entries[[3]int(index)]; ok {
			t.Fatalf("%v comes twice", index)
		}
		entries[[3]int(index)] = value
		clear(index) // harms nothing
	}
	for cell := range cellsOf(x.Shape()) {
		want, ok := listed[cell]
		if !ok {
			want = x.Fill()
		}
		if got := x.At(cell[:]...); !sameValue(got, want) {
			t.Fatalf("At%v is %v, want %v", cell, got, want)
		}
		got, ok := entries[cell]
		if ok == sameValue(want, x.Fill()) || ok && !sameValue(got, want) {
			t.Fatalf("%v has value %v, but its entry is %v, %v", cell, want, got, ok)
		}
	}
	if allocations := testing.AllocsPerRun(10, func() { x.At(1, 2, 3) }); allocations > 0 {
		t.Errorf("At allocates %v times", allocations)
	}
}

// checkEarlyStops stops among the nonzeros and just after them.
func checkEarlyStops(t *testing.T, x *Tensor) {
	for _, limit := range []int64{1, x.Nonzeros(), x.Nonzeros() + 1} {
		var calls int64
		x.Entries()(func([]int, float64) bool {
			calls++
			return calls < limit
		})
		if calls > limit {
			t.Errorf("got %d entries after a stop at %d", calls, limit)
		}
	}
}

func TestAtRefusesAnIndexOutsideTheShape(t *testing.T) {
	x, err := NewDense([]int{2, 3}, make([]float64, 6))
	if err != nil {
		t.Fatal(err)
	}
	for _, index := range [][]int{{}, {0}, {0, 0, 0}, {-1, 0}, {2, 0}, {0, 3}} {
		func() {
			defer func() {
				if message := fmt.Sprint(recover()); !strings.Contains(message, fmt.Sprint(index)) {
					t.Errorf("At%v: got %s", index, message)
				}
			}()
			x.At(index...)
		}()
	}
}
