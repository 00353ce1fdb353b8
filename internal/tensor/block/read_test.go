package block

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/meshntf/meshntf/internal/sys/wire"
)

func checkReading(t failer, s sample, b *Block) {
	got := make([]float64, len(s.array))
	for position := range got {
		got[position] = b.At(s.index(position))
	}
	if !floats.Same(got, s.array) {
		t.Fatalf("%s %v: At gives other values", b.Layout(), s.shape)
	}

	fill := []float64{b.Fill()}
	if math.IsNaN(fill[0]) != (b.Missing > b.Observed) {
		t.Fatalf("%+v is filled with %v", b.Stats, fill)
	}
	got = slices.Repeat(fill, len(s.array))
	for index, x := range b.Listed {
		position := 0
		for mode, i := range index {
			position = position*s.shape[mode] + i
		}
		if floats.Same([]float64{x}, got[position:position+1]) {
			t.Fatalf("%s %v: %v is listed twice, or has the fill value", b.Layout(), s.shape, index)
		}
		got[position] = x
	}
	if !floats.Same(got, s.array) {
		t.Fatalf("%s %v: Listed gives other values", b.Layout(), s.shape)
	}
}

func TestReadingGivesTheValuesBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, _ := drawSample(t)
		checkReading(t, s, s.block())
		checkReading(t, s, FromDense(s.shape, s.array, Options{}))
	})
}

func TestReadingCrossesStripes(t *testing.T) {
	shape := []int{3000, 2, 4000, 5000}
	rng := rand.New(rand.NewPCG(1, 1))
	e := NewEntries(len(shape), 0)
	want := map[[4]int]float64{}
	for range 30000 {
		var index [4]int
		for mode, n := range shape {
			index[mode] = rng.IntN(n)
			e.Index[mode] = append(e.Index[mode], uint32(index[mode]))
		}
		x := rng.Float64()
		e.Values = append(e.Values, x)
		want[index] += x
	}
	data, err := wire.Marshal(FromEntries(shape, []Entries{e}, Options{}), Code)
	if err != nil {
		t.Fatal(err)
	}
	decoded, err := wire.Unmarshal(data, Code)
	if err != nil {
		t.Fatal(err)
	}
	c, ok := decoded.values.(*coordinates)
	if !ok || len(c.striped) < 3 || len(c.striped[0].ends) < 2 {
		t.Fatalf("the sample is stored as %s, without stripes in three modes", decoded.Layout())
	}
	for index := range want {
		for mode, n := range shape {
			if got := decoded.At(index[:]); got != want[index] {
				t.Fatalf("At%v is %v, want %v", index, got, want[index])
			}
			index[mode] = (index[mode] + 1) % n
		}
	}
}
