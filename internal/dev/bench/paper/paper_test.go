package main

import (
	"errors"
	"fmt"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/ntf"
)

func TestSmallScenariosEndAtTheNoiseLevel(t *testing.T) {
	for _, s := range []scenario{
		{shape: []int{300, 20, 20}, rank: 3, variance: 1e-2, tolerance: 1e-4},
		{shape: []int{60, 60, 20}, rank: 3, variance: 1e-4, tolerance: 1e-4},
		{shape: []int{40, 40, 40}, rank: 10, variance: 1e-4, tolerance: 1e-4},
	} {
		all, err := s.run(t.Context(), 3, methods)
		fixture.Must(t, err)
		for method, m := range all {
			fixture.AtMost(t, fmt.Sprint(method, " on ", s.shape, ": the excess over the noise level"), slices.Max(m.excess), 0.002)
		}
	}
}

func TestOnlyTooLowARankLeavesAFloor(t *testing.T) {
	fixture.RequireExhaustive(t)
	for i, method := range methods {
		for j, variance := range []float64{1e-2, 0} {
			if !fixture.Takes(i+j, 2, 2) {
				continue
			}
			data := synth.Config{Shape: []int{30, 30, 30}, Rank: 5, NoiseVariance: variance}
			var finals []float64
			for rank := 4; rank <= 6; rank++ {
				got, err := fitAtRank(t.Context(), data, ntf.Options{Rank: rank, Method: method, MaxIterations: 500, Threads: 1}, 2)
				fixture.Must(t, err)
				finals = append(finals, got.final)
			}
			under, exact, over := finals[0], finals[1], finals[2]
			if variance > 0 && (under < 1.03*exact || over > exact || over < 0.99*exact) || variance == 0 && (under < 0.02 || exact > 1e-5 || over > 1e-3) {
				t.Errorf("%s, variance %g: errors %g at ranks 4 to 6", method, variance, finals)
			}
		}
	}
}

func TestSimplexFactorsAreFoundToEightDigits(t *testing.T) {
	fixture.RequireExhaustive(t)
	var panels []panel
	for _, method := range methods {
		means, err := fitSimplex(t.Context(), []int{30, 30, 20}, ntf.Options{Rank: 3, Method: method, MaxIterations: 1500}, 750, 2)
		fixture.Must(t, err)
		for _, curve := range means {
			fixture.AtMost(t, method+": a factor's error", curve[1], 1e-8)
		}
		panels = append(panels, panel{method, []curve{{"A", 750, means[0]}}})
	}
	path := filepath.Join(t.TempDir(), "plot.png")
	fixture.Must(t, savePlot(path, "error", 1e-16, panels))
	file, err := os.Open(path)
	fixture.Must(t, err)
	_, err = png.Decode(file)
	fixture.Must(t, errors.Join(err, file.Close()))
}
