package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/internal/storage/store"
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
func (b *bench) completionRace(ctx context.Context) error {
	r, err := b.newRace(ctx)
	if err != nil {
		return err
	}
	work := fmt.Sprintf("%d noisy cells of %s, rank %d", b.ratings().Nonzeros, join(r.data.Shape, "×"), r.data.Rank)
	splatt, err := r.bestSplatt(ctx, work)
	if err != nil {
		return err
	}
	var theirs, ours finish
	medians, err := b.alternate(work,
		func(seed int) (_ float64, err error) {
			theirs, err = r.splattNearItsBest(ctx, splatt.with("--seed", seed))
			return theirs.seconds, err
		},
		func(seed int) (_ float64, err error) {
			ours, err = firstToReach(theirs.heldOutError, func(iterations int) (finish, error) { return r.launchFor(ctx, iterations, seed) })
			return ours.seconds, err
		},
		func(int) (float64, error) { return theirs.heldOutError, nil },
		func(int) (float64, error) { return ours.heldOutError, nil })
	if err != nil {
		return err
	}
	b.table = append(b.table, row{work: fmt.Sprintf("%s: time to the held-out error %.4f", work, medians[2]), against: splatt.label, ours: medians[1], theirs: medians[0], unit: seconds})
	b.record("%s: the timed models have held-out errors of %.4f (ours) and %.4f (SPLATT); the noise is %.4f", work, medians[3], medians[2], math.Sqrt(noiseVariance))
	return nil
}

// newRace writes the two files.
func (b *bench) newRace(ctx context.Context) (*race, error) {
	const fittedPerHeldOut = 20
	r := &race{bench: b, data: b.ratings(), fittedPath: b.path("fitted.tns"), otherPath: b.path("held-out.tns")}
	r.data.NoiseVariance = noiseVariance
	r.data.Nonzeros += r.data.Nonzeros / fittedPerHeldOut
	err := writeCells(ctx, r.fittedPath, func(write func([]int, float64) error) error {
		count := 0
		return synth.Sparse(r.data, func(index []int, value float64) error {
			count++
			if count%(fittedPerHeldOut+1) != 0 {
				return write(index, value)
			}
			r.heldOut = append(r.heldOut, heldOutCell{slices.Clone(index), value})
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	return r, writeCells(ctx, r.otherPath, func(write func([]int, float64) error) error {
		for _, cell := range r.heldOut {
			if err := write(cell.index, cell.value); err != nil {
				return err
			}
		}
		return nil
	})
}

// writeCells writes a .tns file of the cells, with indices from 0, that each hands to write.
func writeCells(ctx context.Context, path string, each func(write func(index []int, value float64) error) error) error {
	return store.Write(ctx, path, store.Scratch, func(w io.Writer) error {
		lines := bufio.NewWriter(w)
		err := each(func(index []int, value float64) error {
			line := lines.AvailableBuffer()
			for _, i := range index {
				line = append(strconv.AppendInt(line, int64(i+1), 10), ' ')
			}
			_, err := lines.Write(append(strconv.AppendFloat(line, value, 'g', -1, 64), '\n'))
			return err
		})
		return errors.Join(err, lines.Flush())
	})
}

// bestSplatt returns the build and setting that have the lowest held-out error after the same time.
func (r *race) bestSplatt(ctx context.Context, work string) (command, error) {
	var commands []command
	for _, build := range r.splattComplete {
		path, err := exec.LookPath(build)
		if err == nil {
			path, err = filepath.Abs(path) // it runs in the scratch folder, as it writes to its working directory
		}
		if err != nil {
			return command{}, err
		}
		for _, setting := range completionSettings {
			c := command{
				label: fmt.Sprintf("SPLATT (%s) complete %s", filepath.Base(build), setting),
				args:  append([]string{path, "complete", r.fittedPath}, strings.Fields(setting)...),
				env:   []string{"OPENBLAS_NUM_THREADS=1"},
				dir:   r.scratch,
			}
			commands = append(commands, c.with("--rank", r.data.Rank, "--threads", r.threads))
		}
	}
	return least(work, commands, func(c command) (float64, error) {
		byEpoch, err := r.splattErrors(ctx, c.with("--seed", 1, "--time", pilotSeconds))
		if err != nil {
			return 0, err
		}
		return slices.Min(byEpoch), nil
	})
}

// splattErrors returns the held-out error that SPLATT prints for its start and after each epoch.
func (r *race) splattErrors(ctx context.Context, c command) (byEpoch []float64, err error) {
	_, err = r.execute(ctx, c.with(r.otherPath, "--nowrite"), func(line []byte) {
		if heldOutError, ok := parseEpoch(line); ok {
			byEpoch = append(byEpoch, heldOutError)
		}
	})
	if err == nil && len(byEpoch) < 2 {
		err = fmt.Errorf("%s printed no epoch; is it from the sc16 branch?", c.label)
	}
	return byEpoch, err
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
func (r *race) splattNearItsBest(ctx context.Context, splatt command) (finish, error) {
	byEpoch, err := r.splattErrors(ctx, splatt.with("--time", searchSeconds))
	if err != nil {
		return finish{}, err
	}
	target := nearBest * slices.Min(byEpoch)
	epochs := slices.IndexFunc(byEpoch, func(e float64) bool { return e <= target })
	used, err := r.execute(ctx, splatt.with("--iters", max(1, epochs), "--tol", 0), nil)
	if err != nil {
		return finish{}, err
	}
	m := ntf.Model{Weights: slices.Repeat([]float64{1}, r.data.Rank)}
	for mode := range r.data.Shape {
		factor, err := readMatrix(r.path(fmt.Sprintf("mode%d.mat", mode+1)), r.data.Rank)
		if err != nil {
			return finish{}, err
		}
		m.Factors = append(m.Factors, factor)
	}
	return r.judge(used, m)
}

// readMatrix reads a factor as SPLATT writes it.
func readMatrix(path string, rank int) (*mat.Dense, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var values []float64
	for field := range strings.FieldsSeq(string(text)) {
		value, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		values = append(values, value)
	}
	if len(values) == 0 || len(values)%rank != 0 {
		return nil, fmt.Errorf("%s has %d values, which are no rows of %d", path, len(values), rank)
	}
	return mat.NewDense(len(values)/rank, rank, values), nil
}

// launchFor runs launch at its defaults for some iterations.
func (r *race) launchFor(ctx context.Context, iterations, seed int) (finish, error) {
	f, err := r.launchFit(ctx, job{r.fittedPath, r.data.Rank, r.threads, []any{"--missing", "unlisted", "--max-iterations", iterations}}, seed)
	if err != nil {
		return finish{}, err
	}
	m, err := modelfile.Read(ctx, r.path("out"))
	if err != nil {
		return finish{}, err
	}
	return r.judge(f.usage, ntf.Model{Weights: m.Weights, Factors: m.Factors})
}

// judge scores either contestant's model.
func (r *race) judge(used usage, m ntf.Model) (finish, error) {
	for mode, factor := range m.Factors {
		if rows, _ := factor.Dims(); rows != r.data.Shape[mode] {
			return finish{}, fmt.Errorf("a model has %d rows in mode %d, not %d", rows, mode+1, r.data.Shape[mode])
		}
	}
	var squares float64
	for _, cell := range r.heldOut {
		miss := m.At(cell.index...) - cell.value
		squares += miss * miss
	}
	return finish{used.seconds, math.Sqrt(squares / float64(len(r.heldOut)))}, nil
}

// firstToReach tries more and more iterations, and returns the first run that meets the target. It is endless if none does.
func firstToReach(target float64, runFor func(iterations int) (finish, error)) (last finish, err error) {
	const mostIterations = 100
	for iterations := 1; iterations <= mostIterations; iterations += 1 + iterations/4 {
		last, err = runFor(iterations)
		if err != nil || last.heldOutError <= target {
			return last, err
		}
	}
	return finish{math.Inf(1), last.heldOutError}, nil
}
