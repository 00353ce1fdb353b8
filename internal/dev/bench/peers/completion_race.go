package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/ntf"
)

const (
	// SPLATT iterates for pilotSeconds to rank a setting, and for at most searchSeconds to find its best error.
	pilotSeconds, searchSeconds = 4, 15
	// nearBest spares SPLATT its last epochs, which gain next to nothing.
	nearBest = 1.01
)

// completionSettings are SPLATT's three algorithms, with the regularization of the fastest varied.
var completionSettings = []string{
	"--alg als --reg 1", "--alg als --reg 3", "--alg als --reg 10", "--alg als --reg 30", "--alg ccd --reg 10", "--alg sgd --step 0.01",
}

// race has the cells that both contestants fit, and those that neither sees.
type race struct {
	*bench
	data                  synth.Config
	fittedPath, otherPath string
	heldOut               []heldOutCell
}

type heldOutCell struct {
	index []int
	value float64
}

// completionRace times launch and SPLATT to SPLATT's error on held-out cells. Earlier runs tell both when to stop.
func (b *bench) completionRace() {
	r := b.newRace()
	work := fmt.Sprintf("%d noisy cells of %s, rank %d", b.ratings().Nonzeros, join(r.data.Shape, "×"), r.data.Rank)
	splatt := r.bestSplatt(work)
	var theirs, ours finish
	medians := b.alternate(work,
		func(seed int) float64 {
			theirs = r.splattNearItsBest(splatt.with("--seed", seed))
			return theirs.seconds
		},
		func(seed int) float64 {
			ours = firstToReach(theirs.heldOutError, func(iterations int) finish { return r.launchFor(iterations, seed) })
			return ours.seconds
		},
		current(&theirs.heldOutError), current(&ours.heldOutError))
	b.table = append(b.table, row{work: fmt.Sprintf("%s: time to the held-out error %.4f", work, medians[2]), against: splatt.label, ours: medians[1], theirs: medians[0], unit: seconds})
	b.record("%s: the timed models have held-out errors of %.4f (ours) and %.4f (SPLATT); the noise is %.4f", work, medians[3], medians[2], math.Sqrt(noiseVariance))
}

// newRace writes the two files.
func (b *bench) newRace() *race {
	const fittedPerHeldOut = 20
	r := &race{bench: b, data: b.ratings()}
	r.data.NoiseVariance = noiseVariance
	r.data.Nonzeros += r.data.Nonzeros / fittedPerHeldOut
	var others []byte
	r.fittedPath = b.write("fitted.tns", func(fitted io.Writer) error {
		count := 0
		return synth.Sparse(r.data, func(index []int, value float64) error {
			count++
			if count%(fittedPerHeldOut+1) != 0 {
				_, err := fitted.Write(synth.AppendLine(nil, index, value))
				return err
			}
			r.heldOut = append(r.heldOut, heldOutCell{slices.Clone(index), value})
			others = synth.AppendLine(others, index, value)
			return nil
		})
	})
	r.otherPath = b.path("held-out.tns")
	b.check(os.WriteFile(r.otherPath, others, 0o644))
	return r
}

// bestSplatt returns the build and setting that have the lowest held-out error after the same time.
func (r *race) bestSplatt(work string) command {
	var commands []command
	for _, build := range r.splattComplete {
		path, err := exec.LookPath(build)
		r.check(err)
		path, err = filepath.Abs(path) // it runs in the scratch folder, as it writes to its working directory
		r.check(err)
		for _, setting := range completionSettings {
			c := r.splattCommand(path, "complete", r.fittedPath, r.data.Rank, setting)
			c.label = fmt.Sprintf("SPLATT (%s) complete %s", filepath.Base(build), setting)
			c.dir = r.scratch
			commands = append(commands, c)
		}
	}
	return r.least(work, commands, func(c command) float64 {
		return slices.Min(r.splattErrors(c.with("--seed", 1, "--time", pilotSeconds)))
	})
}

// splattErrors returns the held-out error that SPLATT prints for its start and after each epoch.
func (r *race) splattErrors(c command) (byEpoch []float64) {
	r.execute(c.with(r.otherPath, "--nowrite"), func(line []byte) {
		if heldOutError, ok := parseEpoch(line); ok {
			byEpoch = append(byEpoch, heldOutError)
		}
	})
	if len(byEpoch) < 2 {
		r.failf("%s printed no epoch; is it from the sc16 branch?", c.label)
	}
	return byEpoch
}

// parseEpoch returns the held-out error in a line of SPLATT's progress. It is infinite if the fit has diverged.
func parseEpoch(line []byte) (heldOutError float64, ok bool) {
	_, rest, ok := strings.Cut(string(line), "RMSE-vl:")
	if ok && (!scan([]byte(rest), "%f", &heldOutError) || math.IsNaN(heldOutError)) {
		return math.Inf(1), true
	}
	return heldOutError, ok
}

// finish is the time of a whole process, and the root mean square error of its written model on the held-out cells.
type finish struct{ seconds, heldOutError float64 }

// splattNearItsBest times a run that ends with the first epoch near SPLATT's best, and is spared the held-out cells.
func (r *race) splattNearItsBest(splatt command) finish {
	byEpoch := r.splattErrors(splatt.with("--time", searchSeconds))
	target := nearBest * slices.Min(byEpoch)
	epochs := slices.IndexFunc(byEpoch, func(e float64) bool { return e <= target })
	used := r.execute(splatt.with("--iters", max(1, epochs), "--tol", 0), nil)
	m := &ntf.Model{Weights: slices.Repeat([]float64{1}, r.data.Rank)}
	for mode := range r.data.Shape {
		m.Factors = append(m.Factors, r.readMatrix(r.path(fmt.Sprintf("mode%d.mat", mode+1)), r.data.Rank))
	}
	return r.judge(used, m)
}

// readMatrix reads a factor as SPLATT writes it.
func (b *bench) readMatrix(path string, rank int) *mat.Dense {
	text, err := os.ReadFile(path)
	b.check(err)
	values := b.parseNumbers(strings.Fields(string(text)))
	if len(values) == 0 || len(values)%rank != 0 {
		b.failf("%s has %d values, which are no rows of %d", path, len(values), rank)
	}
	return mat.NewDense(len(values)/rank, rank, values)
}

// launchFor runs launch at its defaults for some iterations.
func (r *race) launchFor(iterations, seed int) finish {
	f := r.launchFit(r.job(r.fittedPath, r.data.Rank, "--missing", "unlisted", "--max-iterations", iterations), seed)
	m, _ := r.lastModel()
	return r.judge(f.usage, m)
}

// judge scores either contestant's model.
func (r *race) judge(used usage, m *ntf.Model) finish {
	for mode, factor := range m.Factors {
		if rows, _ := factor.Dims(); rows != r.data.Shape[mode] {
			r.failf("a model has %d rows in mode %d, not %d", rows, mode+1, r.data.Shape[mode])
		}
	}
	var squares float64
	for _, cell := range r.heldOut {
		miss := m.At(cell.index...) - cell.value
		squares += miss * miss
	}
	return finish{used.seconds, math.Sqrt(squares / float64(len(r.heldOut)))}
}

// firstToReach tries more and more iterations, and returns the first run that meets the target. It is endless if none does.
func firstToReach(target float64, runFor func(iterations int) finish) (last finish) {
	const mostIterations = 100
	for iterations := 1; iterations <= mostIterations; iterations += 1 + iterations/4 {
		last = runFor(iterations)
		if last.heldOutError <= target {
			return last
		}
	}
	return finish{math.Inf(1), last.heldOutError}
}
