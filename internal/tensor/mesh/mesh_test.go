package mesh

import (
	"flag"
	"maps"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshntf/meshntf/internal/tensor/block"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

func TestEveryEntryFallsInExactlyOneCell(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shape := rapid.SliceOfN(rapid.IntRange(1, 12), 2, 5).Draw(t, "shape")
		parts := rapid.SliceOfN(rapid.IntRange(1, 5), len(shape), len(shape)).Draw(t, "parts")
		var e block.Entries
		for i := range rapid.IntRange(0, 60).Draw(t, "entries") {
			e.Values = append(e.Values, float64(i))
		}
		var samples [][]uint32
		for _, n := range shape {
			index := rapid.SliceOfN(rapid.Uint32Range(0, uint32(n-1)), e.Len(), e.Len()).Draw(t, "index")
			e.Index, samples = append(e.Index, index), append(samples, slices.Sorted(slices.Values(index)))
		}
		m, volume := New(shape, parts, samples), 0.0
		for cell := range m.Cells() {
			_, box := m.Box(cell)
			if volume += block.Cells(box); slices.Min(box) < 1 {
				t.Fatalf("cell %d of %v is empty", cell, m)
			}
		}
		seen := map[int]int{}
		m.Split(e, func(cell int, part block.Entries) {
			origin, box := m.Box(cell)
			for at, value := range part.Values {
				seen[int(value)]++
				for mode, index := range part.Index {
					if int(index[at]) >= box[mode] || origin[mode]+int(index[at]) != int(e.Index[mode][int(value)]) || !slices.IsSorted(part.Values) {
						t.Fatalf("entry %v is misplaced in cell %d of %v", value, cell, m)
					}
				}
			}
		})
		if volume != block.Cells(shape) || len(seen) != e.Len() || slices.ContainsFunc(slices.Collect(maps.Values(seen)), func(n int) bool { return n != 1 }) {
			t.Fatalf("%v covers %g cells and the entries %v", m, volume, seen)
		}
	})
}

func TestCutsBalanceEntries(t *testing.T) {
	var sample []uint32
	for i := range uint32(1000) {
		sample = append(sample, i*i/1000)
	}
	if got := New([]int{1000, 9}, []int{4, 3}, [][]uint32{sample, nil}); !slices.Equal(got[0], []int{0, 62, 250, 562, 1000}) || !slices.Equal(got[1], []int{0, 3, 6, 9}) {
		t.Errorf("got %v", got)
	}
}

func TestChoose(t *testing.T) {
	million := []int{1e6, 1e6, 1e6}
	for want, load := range map[string]Load{
		"1x1x1": {Shape: million, Entries: 1e7, Rank: 16},
		"2x2x2": {Shape: million, Entries: 1e8, Rank: 16},
		"4x4x4": {Shape: million, Entries: 1e7, Rank: 32, Workers: 2},
		"4x1x1": {Shape: []int{9000, 50, 20}, Entries: 5e6, Rank: 4, Workers: 4},
		"1x1x8": {Shape: []int{1000, 1000, 1000}, Entries: 1e9, Rank: 4, SlowestModes: []int{2, 1, 0}},
	} {
		if got := Format(Choose(load)); got != want {
			t.Errorf("%+v: got %s, want %s", load, got, want)
		}
	}
}
