package main

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
)

const smallKtensor = `ktensor
2
2 3
2
2.0e+00 5.0e-01
matrix
2
2 2
1 2
3 4
matrix
2
3 2
1 0
0.5 1
0 2
`

func TestDivergenceOfAKtensorCountsEveryCell(t *testing.T) {
	var b bench
	var m *ntf.Model
	err := b.attempt(func() { m = b.parseKtensor(smallKtensor, []int{2, 3}, 2) })
	if err != nil {
		t.Fatal(err)
	}
	x, err := ntf.NewDense([]int{2, 3}, []float64{4, 0, 0, 0, 5, 1})
	if err != nil {
		t.Fatal(err)
	}
	// The model's rows are 2 2 2 and 6 5 4.
	want := (4*math.Log(2) - 4 + 2) + 2 + 2 + 6 + 0 + (math.Log(0.25) - 1 + 4)
	if got := divergence(x, m); math.Abs(got-want) > 1e-12 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestDamagedKtensorIsRefused(t *testing.T) {
	for name, text := range map[string]string{
		"cut short":     strings.TrimSuffix(smallKtensor, "2\n"),
		"too long":      smallKtensor + "1",
		"another shape": strings.Replace(smallKtensor, "2 3", "3 2", 1),
		"not a number":  strings.Replace(smallKtensor, "0.5", "half", 1),
	} {
		var b bench
		if err := b.attempt(func() { b.parseKtensor(text, []int{2, 3}, 2) }); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestSptensorCountsFromOne(t *testing.T) {
	x, err := ntf.NewDense([]int{2, 3}, []float64{0, 0, 7, 0, 0, 0})
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	if err := writeSptensor(&text, x); err != nil || text.String() != "sptensor\n2\n2 3\n1\n1 3 7\n" {
		t.Errorf("got %q, %v", text.String(), err)
	}
}

func TestOnlyTheWrittenModelMeetsATarget(t *testing.T) {
	// An iteration takes a second, and the history is too hopeful at the third.
	written := []float64{90, 70, 60, 55, 40, 30, 25, 20}
	stopAfter := func(iterations int) poissonFit {
		return poissonFit{
			fit:        fit{usage: usage{seconds: float64(iterations)}, Summary: pipeline.Summary{Iterations: iterations}},
			divergence: written[iterations-1],
			losses:     []float64{90, 70, 50, 50, 40, 30, 25, 21}[:iterations],
		}
	}
	whole := stopAfter(len(written))
	for target, want := range map[float64]float64{95: 1, 70: 2, 50: 5, 21: 8, 20: 8, 19: math.Inf(1)} {
		if got := timeToDivergence(target, whole, stopAfter); got != want {
			t.Errorf("target %v: got %v; want %v", target, got, want)
		}
	}
}

func TestReadLosses(t *testing.T) {
	path := filepath.Join(t.TempDir(), "history.csv")
	for text, want := range map[string][]float64{
		"iteration,loss,penalty_1\n1,9.5,0\n2,4,0\n": {9.5, 4},
		"iteration,relative_error\n1,0.5\n":          nil,
	} {
		if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
		var b bench
		var got []float64
		if err := b.attempt(func() { got = b.readLosses(path) }); !slices.Equal(got, want) || (err != nil) != (want == nil) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}
