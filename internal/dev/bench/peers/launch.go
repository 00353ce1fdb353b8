package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
	"github.com/meshntf/meshntf/tensorio"
)

const (
	// neverConverged is a tolerance that leaves the stop to the target or the iteration limit.
	neverConverged = 0
	manyIterations = 1000
)

// fit is what one run of launch fit took, with its summary.json.
type fit struct {
	usage
	pipeline.Summary
}

func (f fit) inAll() float64         { return f.seconds }
func (f fit) peak() float64          { return f.peakBytes }
func (f fit) relativeError() float64 { return f.RelativeError }
func (f fit) iterations() float64    { return float64(f.Iterations) }
func (f fit) iterating() float64     { return f.Timings.Iterate }
func (f fit) perIteration() float64  { return f.iterating() / f.iterations() }

// job returns a command of launch fit, but for its seed and output. One with a core among its flags has no rank.
func (b *bench) job(input string, rank int, flags ...any) command {
	c := command{args: []string{b.launch, "fit"}}.with("--input", input, "--threads", b.threads)
	if rank > 0 {
		c = c.with("--rank", rank)
	}
	return c.with(flags...)
}

// launchFit runs a job into an empty folder, so that nothing is resumed.
func (b *bench) launchFit(job command, seed int) fit {
	b.check(os.RemoveAll(b.path("out")))
	return b.fitInto(job.with("--seed", seed), b.path("out"))
}

// fitInto runs a command of launch fit, and reads the summary in its output folder.
func (b *bench) fitInto(c command, output string) (f fit) {
	f.usage = b.execute(c.with("--output", output), nil)
	summary, err := store.ReadFile(b.ctx, store.Join(output, "summary.json"))
	b.check(err)
	b.check(json.Unmarshal(summary, &f.Summary))
	if f.Iterations == 0 || f.RelativeError == 0 || f.iterating() == 0 {
		b.failf("summary.json lacks the error, iterations or timings: %s", summary)
	}
	return f
}

// lastModel reads what launchFit wrote last.
func (b *bench) lastModel() (*ntf.Model, tensorio.Legend) {
	m, legend, err := tensorio.ReadModel(b.ctx, b.path("out"))
	b.check(err)
	return m, legend
}

func (b *bench) launchMeasure(job command, measure func(fit) float64) contestant {
	return func(seed int) float64 { return measure(b.launchFit(job, seed)) }
}

// launchMeasures takes several figures from the one run of each turn.
func (b *bench) launchMeasures(job command, measures ...func(fit) float64) (contestants []contestant) {
	var last fit
	for i, measure := range measures {
		contestants = append(contestants, func(seed int) float64 {
			if i == 0 {
				last = b.launchFit(job, seed)
			}
			return measure(last)
		})
	}
	return contestants
}

// untilError returns the flags that stop a fit at a relative error.
func untilError(target float64) []any {
	return []any{"--target-error", target, "--tolerance", neverConverged, "--max-iterations", manyIterations}
}

// launchToTarget times the whole process, which counts as endless if its model misses the target.
func (b *bench) launchToTarget(input string, rank int, target float64) contestant {
	return b.launchMeasure(b.job(input, rank, untilError(target)...), func(f fit) float64 {
		if f.RelativeError > target {
			return math.Inf(1)
		}
		return f.seconds
	})
}

func (b *bench) iterations() int { return size(b, 100, 10) }

// fixedJob runs a fixed number of iterations.
func (b *bench) fixedJob(input string, rank int) command {
	return b.job(input, rank, "--tolerance", neverConverged, "--max-iterations", b.iterations())
}

// cores compares launch on all its threads with launch on one.
func (b *bench) cores() {
	b.coresOn(namesState, b.sparseFile(namesState), sparseRank)
	dense := denseConfig(size(b, []int{200, 200, 200}, []int{30, 30, 30}), 30)
	b.coresOn(join(dense.Shape, "×"), b.generate("dense.npy", dense), dense.Rank)
}

func (b *bench) coresOn(name, input string, rank int) {
	const against = "meshntf on one thread"
	onAll := b.fixedJob(input, rank)
	onOne := onAll.with("--threads", 1)
	onOne.env = []string{"GOMAXPROCS=1"}
	work := fmt.Sprintf("%s, rank %d", name, rank)
	medians := b.alternate(work, append(b.launchMeasures(onAll, fit.inAll, fit.perIteration), b.launchMeasures(onOne, fit.inAll, fit.perIteration)...)...)
	b.table = append(b.table,
		row{work: work + ": an iteration", against: against, ours: medians[1], theirs: medians[3], unit: milliseconds},
		row{work: fmt.Sprintf("%s: whole process, %d iterations", work, b.iterations()), against: against, ours: medians[0], theirs: medians[2], unit: seconds})
}

// memory compares peak resident sets, with SPLATT's smallest and with a dense tensor's own size.
func (b *bench) memory() {
	path := b.sparseFile(namesState)
	work := fmt.Sprintf("%s, rank %d: peak memory", namesState, sparseRank)
	// SPLATT allocates everything before its first iteration ends.
	splattPeak := func(c command) float64 { return b.execute(c.with("--iters", pilotIterations), nil).peakBytes }
	splatt := b.least(work, b.splattFits(path), splattPeak)
	b.compare(work, splatt.label, megabytes, b.launchMeasure(b.job(path, sparseRank), fit.peak), func(int) float64 { return splattPeak(splatt) })

	dense := denseConfig(size(b, []int{500, 500, 500}, []int{30, 30, 30}), 30)
	b.compare(fmt.Sprintf("%s, rank %d: peak memory", join(dense.Shape, "×"), dense.Rank), "the tensor itself", megabytes,
		b.launchMeasure(b.fixedJob(b.generate("dense.npy", dense), dense.Rank), fit.peak),
		func(int) float64 { return 8 * block.Cells(dense.Shape) })
}
