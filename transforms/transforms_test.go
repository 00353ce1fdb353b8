package transforms_test

import (
	"context"
	"errors"
	"math"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/runner"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/transforms"
)

func TestMain(m *testing.M) {
	runner.Init()
	os.Exit(m.Run())
}

// Both runners' workers are in this process.
var collected sync.Map

func collect(f transforms.Fitted) { collected.Store(f.Seed, f) }

func init() { register.Function1x0(collect) }

func chunksOf(x fixture.Array) []transforms.Chunk {
	chunks := make([]transforms.Chunk, 3)
	for cell, index := range x.Cells() {
		chunk := &chunks[cell%len(chunks)]
		if chunk.Indices == nil {
			chunk.Indices = make([][]int, len(index))
		}
		for mode, i := range index {
			chunk.Indices[mode] = append(chunk.Indices[mode], i)
		}
		chunk.Values = append(chunk.Values, x.Values[cell])
	}
	return chunks
}

func run(ctx context.Context, runnerName string, params transforms.Params, chunks []transforms.Chunk, iterations int) error {
	plan, err := transforms.NewPlan(params)
	if err != nil {
		return err
	}
	collected.Clear()
	p, s := beam.NewPipelineWithRoot()
	state := transforms.Start(s, plan, transforms.KeyByCell(s, plan, beam.Reshuffle(s, beam.CreateList(s, chunks))))
	state = transforms.Iterate(s, plan, iterations-1, transforms.Step(s, plan, state))
	beam.ParDo0(s, collect, transforms.Models(s, plan, state))
	_, err = runner.Run(ctx, runner.Config{Name: runnerName}, "test", p)
	return err
}

func TestTransformsAgreeWithFactorize(t *testing.T) {
	x := fixture.Of(fixture.Planted(1, 3, 9, 8, 7)).Noisy(0.05).Replace(0.1, math.NaN())
	start := fixture.Planted(2, 3, 9, 8, 7)
	for _, runnerName := range []string{"direct", "prism"} {
		opts := ntf.Options{Init: start, Fix: "3", Starts: 2, MaxIterations: 6}
		fixture.Must(t, run(t.Context(), runnerName, transforms.Params{Shape: x.Shape, Mesh: []int{2, 3, 2}, BlockDir: t.TempDir(), Options: opts}, chunksOf(x), 8))
		want, err := ntf.Factorize(t.Context(), x.Tensor(t), opts)
		fixture.Must(t, err)
		for _, start := range want.Starts {
			value, _ := collected.Load(start.Seed)
			got := value.(transforms.Fitted)
			fixture.AtMost(t, runnerName+": the error's distance", math.Abs(got.RelativeError-start.RelativeError), 1e-10)
			if got.Status != start.Status || got.Iterations != start.Iterations {
				t.Errorf("%s: %s after %d iterations", runnerName, got.Status, got.Iterations)
			}
			if start.Seed == want.Seed {
				fixture.AtMost(t, runnerName+": the model's distance", fixture.Distance(got.Model(), want.Model), 1e-8)
			}
		}
	}
}

func TestTransformsCompressALargeDenseTensor(t *testing.T) {
	x, opts := fixture.Of(fixture.Planted(1, 3, 150, 120, 117)).Noisy(0.05), ntf.Options{Rank: 3, MaxIterations: 1}
	// The graph cannot tell these apart until it runs.
	for _, x := range []fixture.Array{x, x.Replace(0.8, 0)} {
		want, err := ntf.Factorize(t.Context(), x.Tensor(t), opts)
		fixture.Must(t, err)
		fixture.Must(t, run(t.Context(), "direct", transforms.Params{Shape: x.Shape, Mesh: []int{2, 1, 2}, BlockDir: t.TempDir(), Options: opts}, chunksOf(x), 1))
		got, _ := collected.Load(want.Seed)
		fixture.AtMost(t, "the model's distance", fixture.Distance(got.(transforms.Fitted).Model(), want.Model), 1e-8)
	}
}

func TestBadPipelinesFailClearly(t *testing.T) {
	x := fixture.Of(fixture.Planted(1, 2, 4, 4, 4))
	params := transforms.Params{Shape: x.Shape, BlockDir: t.TempDir(), Options: ntf.Options{Rank: 2}}
	for want, chunks := range map[string][]transforms.Chunk{
		"has not stopped": chunksOf(x),
		"all zeros":       chunksOf(x.Replace(1, 0)),
		"outside a mode":  {{Indices: [][]int{{0}, {4}, {0}}, Values: []float64{1}}},
	} {
		if err := run(t.Context(), "direct", params, chunks, 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	params.Mesh = []int{2, 2}
	if _, err := transforms.NewPlan(params); !errors.Is(err, ntf.ErrInvalid) {
		t.Error(err)
	}
}
