package pipeline_test

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
	"github.com/meshntf/meshntf/tensorio"
)

// layoutCase is a case of testdata/layouts.py.
type layoutCase struct {
	Input   string
	Options tensorio.Options
	Shape   []int
	Labels  [][]string
	Values  []*float64
}

func (c layoutCase) array() fixture.Array {
	x := fixture.Array{Shape: c.Shape, Values: slices.Repeat([]float64{math.NaN()}, len(c.Values))}
	for cell, value := range c.Values {
		if value != nil {
			x.Values[cell] = *value
		}
	}
	return x
}

func TestReadingAgreesWithPandas(t *testing.T) {
	python := os.Getenv("MESHNTF_PYTHON")
	if python == "" {
		t.Skip("MESHNTF_PYTHON is not set")
	}
	dir := t.TempDir()
	command := exec.CommandContext(t.Context(), python, "testdata/layouts.py", dir)
	command.Stderr = t.Output()
	out, err := command.Output()
	fixture.Must(t, err)
	var cases []layoutCase
	fixture.Must(t, json.Unmarshal(out, &cases))
	// Prism is slow to start, so it takes the first case of each kind of source.
	onPrism := []string{"trips.csv", "trips.jsonl", "panel.xlsx", "by-year", "matrices", "cube.mat", "slices", "symmetric.mtx"}
	for _, c := range cases {
		cfg := pipeline.Config{Inputs: []string{filepath.Join(dir, c.Input)}, Read: c.Options, Output: t.TempDir()}
		cfg.Options = ntf.Options{Rank: 1, MaxIterations: 2, Constraints: []string{"none"}}
		if slices.Contains(onPrism, c.Input) && !testing.Short() {
			cfg.Runner.Name = "prism"
			onPrism = slices.DeleteFunc(onPrism, func(input string) bool { return input == c.Input })
		}
		t.Run(c.Input, func(t *testing.T) {
			checkRead(t, c, cfg)
			fitArray(t, c.array(), cfg)
			_, legend, err := tensorio.ReadModel(t.Context(), cfg.Output)
			fixture.Must(t, err)
			if !reflect.DeepEqual(legend.Labels, c.Labels) {
				t.Errorf("the model has the labels %q, want %q", legend.Labels, c.Labels)
			}
		})
	}
}

func checkRead(t *testing.T, c layoutCase, cfg pipeline.Config) {
	t.Helper()
	data, err := tensorio.Read(t.Context(), cfg.Read, cfg.Inputs...)
	fixture.Must(t, err)
	if !slices.Equal(data.Tensor.Shape(), c.Shape) || !reflect.DeepEqual(data.Legend.Labels, c.Labels) {
		t.Fatalf("%+v: shape %v and labels %q, want %v and %q", c.Options, data.Tensor.Shape(), data.Legend.Labels, c.Shape, c.Labels)
	}
	x := c.array()
	for cell, index := range x.Cells() {
		got, want := data.Tensor.At(index...), x.Values[cell]
		if math.IsNaN(got) != math.IsNaN(want) || math.Abs(got-want) > 1e-14*math.Abs(want) {
			t.Fatalf("%+v: cell %v is %v, want %v", c.Options, index, got, want)
		}
	}
}
