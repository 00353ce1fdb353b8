package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strconv"

	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

const (
	// neverConverged is a tolerance that leaves the stop to the target or the iteration limit.
	neverConverged = 0
	manyIterations = 1000
)

// fit is what one run of launch fit took, with the part of its summary.json that is compared.
type fit struct {
	usage
	RelativeError float64            `json:"relative_error"`
	Iterations    int                `json:"iterations"`
	Status        string             `json:"status"`
	Mesh          []int              `json:"mesh"`
	Counters      map[string]float64 `json:"counters"`
	Timings       struct {
		IterateSeconds float64 `json:"iterate_seconds"`
	} `json:"timings"`
}

func (f fit) perIteration() float64 { return f.Timings.IterateSeconds / float64(f.Iterations) }

// job is a run of launch fit, but for its seed. One with a core among its flags has no rank.
type job struct {
	input         string
	rank, threads int
	flags         []any
}

// launchFit runs a job into an empty folder, so that nothing is resumed.
func (b *bench) launchFit(ctx context.Context, j job, seed int) (f fit, err error) {
	output := b.path("out")
	if err := os.RemoveAll(output); err != nil {
		return f, err
	}
	c := command{args: []string{b.launch, "fit"}, env: []string{"GOMAXPROCS=" + strconv.Itoa(j.threads)}}.
		with("--input", j.input, "--output", output, "--seed", seed, "--threads", j.threads)
	if j.rank > 0 {
		c = c.with("--rank", j.rank)
	}
	return b.fitInto(ctx, c.with(j.flags...), output)
}

// fitInto runs a command of launch fit, and reads the summary in its output folder.
func (b *bench) fitInto(ctx context.Context, c command, output string) (f fit, err error) {
	f.usage, err = b.execute(ctx, c, nil)
	if err != nil {
		return f, err
	}
	summary, err := store.ReadFile(ctx, store.Join(output, "summary.json"))
	if err != nil {
		return f, err
	}
	if err := json.Unmarshal(summary, &f); err != nil {
		return f, err
	}
	if f.Iterations == 0 || f.RelativeError == 0 || f.Timings.IterateSeconds == 0 {
		return f, fmt.Errorf("summary.json lacks the error, iterations or timings: %s", summary)
	}
	return f, nil
}

func (b *bench) launchMeasure(ctx context.Context, j job, measure func(fit) float64) contestant {
	return func(seed int) (float64, error) {
		f, err := b.launchFit(ctx, j, seed)
		return measure(f), err
	}
}

// untilError returns the flags that stop a fit at a relative error.
func untilError(target float64) []any {
	return []any{"--target-error", target, "--tolerance", neverConverged, "--max-iterations", manyIterations}
}

// launchToTarget times the whole process, which counts as endless if its model misses the target.
func (b *bench) launchToTarget(ctx context.Context, input string, rank int, target float64) contestant {
	j := job{input, rank, b.threads, untilError(target)}
	return b.launchMeasure(ctx, j, func(f fit) float64 {
		if f.RelativeError > target {
			return math.Inf(1)
		}
		return f.seconds
	})
}

func (b *bench) iterations() int { return size(b, 100, 10) }

// fixedJob runs a fixed number of iterations.
func (b *bench) fixedJob(input string, rank, threads int) job {
	return job{input, rank, threads, []any{"--tolerance", neverConverged, "--max-iterations", b.iterations()}}
}

// cores compares launch on all its threads with launch on one.
func (b *bench) cores(ctx context.Context) error {
	sparse, err := b.sparseFile(ctx, namesState)
	if err != nil {
		return err
	}
	dense := denseConfig(size(b, []int{200, 200, 200}, []int{30, 30, 30}), 30)
	if _, err := synth.Write(ctx, dense, b.path("dense.npy")); err != nil {
		return err
	}
	if err := b.coresOn(ctx, namesState, sparse, sparseRank); err != nil {
		return err
	}
	return b.coresOn(ctx, join(dense.Shape, "×"), b.path("dense.npy"), dense.Rank)
}

func (b *bench) coresOn(ctx context.Context, name, input string, rank int) error {
	var contestants []contestant
	for _, threads := range []int{b.threads, 1} {
		// One run gives both figures.
		var last fit
		contestants = append(contestants,
			b.launchMeasure(ctx, b.fixedJob(input, rank, threads), func(f fit) float64 { last = f; return f.seconds }),
			func(int) (float64, error) { return last.perIteration(), nil })
	}
	work := fmt.Sprintf("%s, rank %d", name, rank)
	medians, err := b.alternate(work, contestants...)
	if err != nil {
		return err
	}
	const against = "meshntf on one thread"
	b.table = append(b.table,
		row{work: work + ": an iteration", against: against, ours: medians[1], theirs: medians[3], unit: milliseconds},
		row{work: fmt.Sprintf("%s: whole process, %d iterations", work, b.iterations()), against: against, ours: medians[0], theirs: medians[2], unit: seconds})
	return nil
}

// memory compares peak resident sets, with SPLATT's smallest and with a dense tensor's own size.
func (b *bench) memory(ctx context.Context) error {
	path, err := b.sparseFile(ctx, namesState)
	if err != nil {
		return err
	}
	work := fmt.Sprintf("%s, rank %d: peak memory", namesState, sparseRank)
	// SPLATT allocates everything before its first iteration ends.
	splattPeak := func(c command) (float64, error) {
		used, err := b.execute(ctx, c.with("--iters", pilotIterations), nil)
		return used.peakBytes, err
	}
	splatt, err := least(work, b.splattFits(path), splattPeak)
	if err != nil {
		return err
	}
	peak := func(f fit) float64 { return f.peakBytes }
	err = b.compare(work, splatt.label, megabytes, b.launchMeasure(ctx, job{path, sparseRank, b.threads, nil}, peak),
		func(int) (float64, error) { return splattPeak(splatt) })
	if err != nil {
		return err
	}
	dense := denseConfig(size(b, []int{500, 500, 500}, []int{30, 30, 30}), 30)
	if _, err := synth.Write(ctx, dense, b.path("dense.npy")); err != nil {
		return err
	}
	return b.compare(fmt.Sprintf("%s, rank %d: peak memory", join(dense.Shape, "×"), dense.Rank), "the tensor itself", megabytes,
		b.launchMeasure(ctx, b.fixedJob(b.path("dense.npy"), dense.Rank, b.threads), peak),
		func(int) (float64, error) { return 8 * block.Cells(dense.Shape), nil })
}
