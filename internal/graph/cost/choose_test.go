package cost

import (
	"errors"
	"slices"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/graph/layout"
	"github.com/meshntf/meshntf/internal/solve/fit"
	"github.com/meshntf/meshntf/internal/solve/method"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

func loadOf(entries float64, rank int, shape ...int) Load {
	problem := fit.Problem{Shape: shape, Method: method.AOADMM, Constraints: slices.Repeat([]string{"nonneg"}, len(shape)), Fixed: make([]bool, len(shape))}
	return Load{Problem: problem, Widths: layout.Widths{Rank: rank}, Entries: entries, Trials: 1}
}

func siteOf(runner string, workers int, gigabytes float64) Site {
	return Site{Runner: Runners[runner], Workers: workers, WorkerBytes: gigabytes * 1e9}
}

func TestOneMachineGetsTheFewestBlocks(t *testing.T) {
	dense := loadOf(1e9, 4, 1000, 1000, 1000)
	dense.SlowestModes = []int{2, 1, 0}
	for want, load := range map[string]Load{"1x1x1": loadOf(1e7, 16, 1e6, 1e6, 1e6), "2x2x2": loadOf(1e8, 16, 1e6, 1e6, 1e6), "1x1x8": dense} {
		got, err := siteOf("direct", 0, 8).Choose(load)
		if err != nil || got.Loops || mesh.Format(got.Parts) != want {
			t.Errorf("got %+v and %v, want %s", got, err, want)
		}
	}
}

func TestAClusterSplitsOnlyWhatGainsFromIt(t *testing.T) {
	manyStarts := loadOf(1e9, 64, 2000, 2000, 2000)
	manyStarts.Trials = 64
	for name, c := range map[string]struct {
		site  Site
		load  Load
		loops bool
	}{
		"small":                            {siteOf("dataflow", 8, 4), loadOf(2e6, 16, 20000, 50, 20), true},
		"long modes, so costly to shuffle": {siteOf("flink", 4, 16), loadOf(3e7, 16, 1e6, 1e6, 1e6), true},
		"too large for a worker":           {siteOf("flink", 4, 1), loadOf(3e7, 16, 1e6, 1e6, 1e6), false},
		"short modes and much arithmetic":  {siteOf("flink", 16, 100), loadOf(1e9, 64, 2000, 2000, 2000), false},
		"the same with a start a worker":   {siteOf("flink", 16, 100), manyStarts, true},
	} {
		got, err := c.site.Choose(c.load)
		fixture.Must(t, err)
		local, err := siteOf("direct", 0, 8).Choose(c.load)
		fixture.Must(t, err)
		if got.Loops != c.loops || got.Loops && !slices.Equal(got.Parts, local.Parts) {
			t.Errorf("%s: got %+v", name, got)
		}
		if !got.Loops {
			fixture.Must(t, c.site.CheckMesh(c.load, mesh.New(c.load.Problem.Shape, got.Parts, nil)))
		}
	}
}

func TestRoundsFollowTheRunnerAndTheWork(t *testing.T) {
	small, large := loadOf(2e6, 16, 20000, 50, 20), loadOf(1e9, 16, 1e6, 1e6, 1e6)
	length := func(runner string, load Load) int {
		l, err := load.layout(mesh.New(load.Problem.Shape, []int{4, 2, 2}, nil))
		fixture.Must(t, err)
		site := siteOf(runner, 2, 8)
		iterations := site.UnrolledIterations(load, l)
		if iterations < 1 || iterations*l.Shuffles() > site.MostShuffles {
			t.Errorf("%s: a round of %d", runner, iterations)
		}
		return iterations
	}
	if length("flink", large) >= length("flink", small) || length("flink", small) >= length("dataflow", small) {
		t.Error("a round does not grow as jobs cost more beside iterations")
	}
	if flink := siteOf("flink", 2, 8); flink.LoopIterations(small) < 1000 || flink.LoopIterations(large) > 10 {
		t.Errorf("loops of %d and %d", flink.LoopIterations(small), flink.LoopIterations(large))
	}
}

func TestCoupledRowsMustFitTheRunner(t *testing.T) {
	load := loadOf(1e6, 16, 4e6, 100, 100)
	load.Problem.Constraints[0] = "unimodal"
	m := mesh.New(load.Problem.Shape, []int{8, 1, 1}, nil)
	for runner, fits := range map[string]bool{"direct": true, "flink": false, "dataflow": true} {
		if err := siteOf(runner, 2, 8).CheckMesh(load, m); (err == nil) != fits || !fits && !errors.Is(err, fault.ErrInvalid) {
			t.Errorf("%s: %v", runner, err)
		}
	}
}
