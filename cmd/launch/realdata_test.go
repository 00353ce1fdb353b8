package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader"
	"github.com/meshntf/meshntf/tensorio"
	"github.com/meshntf/meshntf/tensorio/options"
)

func medianOfThreeSeeds(t *testing.T, measure func(seed string) float64) float64 {
	values := []float64{measure("1"), measure("2"), measure("3")}
	t.Log(values)
	slices.Sort(values)
	return values[1]
}

func TestErrorsOnRealTensors(t *testing.T) {
	for _, c := range []struct {
		file  string
		rank  int
		limit float64
	}{
		{"amino.npy", 3, 0.02516}, {"amino.mat", 3, 0.02516}, {"il2.npy", 3, 0.2499},
		{"enron-day.tns", 16, 0.5730 * 1.005}, {"nyc-taxi.tns.gz", 16, 0.2968 * 1.005}, {"names-state.tns.gz", 16, 0.1438 * 1.005},
	} {
		t.Run(c.file, func(t *testing.T) {
			fixture.AtMost(t, "the median error", medianOfThreeSeeds(t, func(seed string) float64 {
				return fitFile(t, fixture.Data(t, c.file), "--rank", fmt.Sprint(c.rank), "--seed", seed).RelativeError
			}), c.limit)
		})
	}
}

func TestADMoMOnRealTensors(t *testing.T) {
	for _, c := range []struct {
		file, rank string
		best       float64
	}{{"amino.npy", "3", 0.0251}, {"il2.npy", "3", 0.2498}, {"enron-day.tns", "16", 0.5730}} {
		t.Run(c.file, func(t *testing.T) {
			fixture.AtMost(t, "the error", fitFile(t, fixture.Data(t, c.file), "--rank", c.rank, "--method", "admom").RelativeError, 1.02*c.best)
		})
	}
}

func TestAminoWithAThirdOfItsCellsHidden(t *testing.T) {
	d, splits, err := reader.Describe(t.Context(), []string{fixture.Data(t, "amino.npy")}, options.Options{})
	fixture.Must(t, err)
	whole := fixture.Array{Shape: d.Shape}
	fixture.Must(t, reader.Read(t.Context(), d, splits[0], input.Limits{}, func(c *input.Chunk) error {
		whole.Values = append(whole.Values, c.Values...)
		return nil
	}))
	if d.FirstFastest {
		stored := whole.Values
		whole = whole.Map(func(i []int, _ float64) float64 { return stored[i[0]+d.Shape[0]*(i[1]+d.Shape[1]*i[2])] })
	}
	hidden := whole.Replace(0.35, math.NaN())
	fixture.AtMost(t, "the median error on all cells", medianOfThreeSeeds(t, func(seed string) float64 {
		return whole.Error(fitFile(t, writeNpy(t, hidden), "--rank", "3", "--seed", seed).check(t, hidden).model)
	}), 0.0254)
}

// The model with the lowest error on the cells above the first Rayleigh line has a peak that emits below its excitation.
func TestTheSpectraOfAqualogArePossible(t *testing.T) {
	f := fitFile(t, fixture.Data(t, "models/aqualog.npz"), "--labels", "2=emission", "--labels", "3=excitation", "--mask-scatter", "15", "--rank", "4")
	_, legend, err := tensorio.ReadModel(t.Context(), f.dir)
	fixture.Must(t, err)
	var peaks []float64
	for component := range f.model.Weights {
		peak, err := strconv.ParseFloat(legend.Labels[1][floats.MaxIdx(mat.Col(nil, component, f.model.Factors[1]))], 64)
		fixture.Must(t, err)
		peaks = append(peaks, peak)
	}
	slices.Sort(peaks)
	fixture.AtMost(t, fmt.Sprint("the distance of the emission peaks ", peaks), floats.Distance(peaks, []float64{327, 370, 412, 464}, math.Inf(1)), 12)
}

func TestRankSuggestsThreeOnAmino(t *testing.T) {
	out, _ := launch(t, 0, "rank", "--input", fixture.Data(t, "amino.npy"), "--ranks", "1-6", "--output", t.TempDir())
	wantText(t, out, "Suggested rank: 3")
}

func TestTensorLyAndPyttbComputeTheReportedError(t *testing.T) {
	python := os.Getenv("MESHNTF_PYTHON")
	if python == "" {
		t.Skip("MESHNTF_PYTHON is not set")
	}
	path := writeNpy(t, exact().Noisy(0.05))
	f := fitFile(t, path, "--rank", "3", "--export", "ktensor,splatt")
	out, err := exec.CommandContext(t.Context(), python, "../../internal/format/modelfile/testdata/model_error.py", f.dir, path).Output()
	fixture.Must(t, err)
	wantText(t, strings.ToLower(string(out)), "tensorly", "pyttb")
	for line := range strings.Lines(string(out)) {
		fields := strings.Fields(line)
		got, err := strconv.ParseFloat(fields[len(fields)-1], 64)
		fixture.Must(t, err)
		fixture.AtMost(t, fields[0]+"'s distance from the reported error", math.Abs(got-f.RelativeError), 1e-8)
	}
}
