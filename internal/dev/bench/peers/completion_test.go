package main

import (
	"math"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/ntf"
)

func TestParseEpoch(t *testing.T) {
	for line, want := range map[string]float64{
		"epoch:   5   loss: 2.58633e+05   RMSE-tr: 2.27435e-01   RMSE-vl: 2.33524e-01   time: 3.594s": 0.233524,
		"epoch:1000   loss: -nan   RMSE-tr: -nan   RMSE-vl: -nan   time: 1.000s":                      math.Inf(1),
		"BEST VALIDATION RMSE: 0.16462 MAE: 0.12876 (epoch 39)":                                       0,
	} {
		if got, ok := parseEpoch([]byte(line)); got != want || ok != (want != 0) {
			t.Errorf("%s: got %v, %v", line, got, ok)
		}
	}
}

func TestOnlyAModelAtTheTargetEndsTheRace(t *testing.T) {
	runFor := func(iterations int) finish { return finish{float64(iterations), 1 / float64(iterations)} }
	for target, want := range map[float64]float64{2: 1, 0.34: 3, 0.2: 6, 0.001: math.Inf(1)} {
		if got := firstToReach(target, runFor); got.seconds != want {
			t.Errorf("target %v: got %v; want %v", target, got, want)
		}
	}
}

func TestHeldOutCellsAreNotFittedAndScoreThePlantedModelAtTheNoise(t *testing.T) {
	b := bench{tiny: true, scratch: t.TempDir(), ctx: t.Context()}
	var r *race
	fixture.Must(t, b.attempt(func() { r = b.newRace() }))
	lines := map[string]bool{}
	for _, path := range []string{r.fittedPath, r.otherPath} {
		text, err := os.ReadFile(path)
		fixture.Must(t, err)
		for line := range strings.Lines(string(text)) {
			lines[line[:strings.LastIndex(line, " ")]] = true
		}
	}
	if len(lines) != 31_500 || len(r.heldOut) != 1500 {
		t.Errorf("%d distinct cells, of which %d are held out", len(lines), len(r.heldOut))
	}
	planted := ntf.Model{Weights: []float64{1, 1, 1, 1, 1, 1, 1, 1}, Factors: synth.Factors(r.data)}
	var got finish
	err := b.attempt(func() { got = r.judge(usage{}, &planted) })
	// The estimate's deviation is 0.002.
	if err != nil || math.Abs(got.heldOutError-0.1) > 0.006 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestReadMatrix(t *testing.T) {
	path := fixture.Write(t, "mode1.mat", "+1.00000000e+00 -2.50000000e-01 \n+3.00000000e+00 +4.00000000e+00 \n")
	var b bench
	var m *mat.Dense
	if err := b.attempt(func() { m = b.readMatrix(path, 2) }); err != nil || m.At(0, 1) != -0.25 || m.At(1, 0) != 3 {
		t.Errorf("got %v, %v", m, err)
	}
	if err := b.attempt(func() { b.readMatrix(path, 3) }); err == nil {
		t.Error("four values made rows of three")
	}
}
