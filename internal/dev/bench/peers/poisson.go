package main

import (
	"context"
	"encoding/csv"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/tensorio"
)

// counts is a tensor of counts, in a .tns file and in memory.
type counts struct {
	name, path string
	tensor     *ntf.Tensor
}

// poissonFit is a run of launch fit, with the divergence of the model that it wrote.
type poissonFit struct {
	fit
	divergence float64
	// losses has launch's own estimate after each iteration.
	losses []float64
}

// poisson reports default fits under the Poisson loss, and races SparTen on the two larger tensors.
func (b *bench) poisson(ctx context.Context) error {
	for _, name := range []string{enronDay, nycTaxi, namesState} {
		path, err := b.countsFile(ctx, name)
		if err != nil {
			return err
		}
		data, err := tensorio.Read(ctx, tensorio.Options{}, path)
		if err != nil {
			return err
		}
		x := counts{name, path, data.Tensor}
		defaults, err := b.poissonDefaults(ctx, x)
		if err != nil {
			return err
		}
		if name == enronDay {
			continue
		}
		if err := b.raceSparten(ctx, x, defaults); err != nil {
			return err
		}
	}
	return nil
}

// poissonDefaults records a whole fit from each seed, and returns them by seed.
func (b *bench) poissonDefaults(ctx context.Context, x counts) (map[int]poissonFit, error) {
	fits := map[int]poissonFit{}
	var divergences []float64
	work := fmt.Sprintf("%s, rank %d, Poisson, defaults", x.name, sparseRank)
	medians, err := b.alternate(work,
		func(seed int) (float64, error) {
			f, err := b.launchPoisson(ctx, x, seed)
			fits[seed] = f
			divergences = append(divergences, f.divergence)
			return f.seconds, err
		},
		func(seed int) (float64, error) { return float64(fits[seed].Iterations), nil })
	if err != nil {
		return nil, err
	}
	b.record("%s: %.2f s, %.0f iterations, divergence %.0f, the median of %.0f", work, medians[0], medians[1], median(divergences), divergences)
	return fits, nil
}

// raceSparten times launch to the divergence of SparTen's model. SparTen takes so long that it runs once.
func (b *bench) raceSparten(ctx context.Context, x counts, defaults map[int]poissonFit) error {
	used, m, err := b.runSparten(ctx, x.tensor)
	if err != nil {
		return err
	}
	target := divergence(x.tensor, m)
	if math.IsInf(target, 0) || math.IsNaN(target) {
		return fmt.Errorf("%s: SparTen's model has the divergence %v, which is no target", x.name, target)
	}
	work := fmt.Sprintf("%s, rank %d: time to divergence %.0f", x.name, sparseRank, target)
	against := fmt.Sprintf("SparTen %s, %d iterations, one run", b.spartenMethod, spartenIterations)
	ours := func(seed int) (float64, error) {
		return timeToDivergence(target, defaults[seed], func(iterations int) (poissonFit, error) {
			f, err := b.launchPoisson(ctx, x, seed, "--max-iterations", iterations)
			log.Printf("%s, seed %d: %.0f after %d iterations", work, seed, f.divergence, iterations)
			return f, err
		})
	}
	return b.compare(work, against, seconds, ours, func(int) (float64, error) { return used.seconds, nil })
}

// timeToDivergence repeats a whole fit up to the iteration at which its history met the target. The history
// is an estimate, so the run is lengthened until its model meets the target too. A miss counts as endless.
func timeToDivergence(target float64, whole poissonFit, stopAfter func(iterations int) (poissonFit, error)) (float64, error) {
	first := 1 + slices.IndexFunc(whole.losses, func(loss float64) bool { return loss <= target })
	for extra := 0; first > 0 && first+extra < whole.Iterations; extra = max(1, 2*extra) {
		f, err := stopAfter(first + extra)
		if err != nil || f.divergence <= target {
			return f.seconds, err
		}
	}
	if whole.divergence <= target {
		return whole.seconds, nil
	}
	return math.Inf(1), nil
}

func (b *bench) launchPoisson(ctx context.Context, x counts, seed int, flags ...any) (f poissonFit, err error) {
	f.fit, err = b.launchFit(ctx, job{x.path, sparseRank, b.threads, append([]any{"--loss", "poisson"}, flags...)}, seed)
	if err != nil {
		return f, err
	}
	m, _, err := tensorio.ReadModel(ctx, b.path("out"))
	if err != nil {
		return f, err
	}
	f.divergence = divergence(x.tensor, m)
	f.losses, err = readLosses(filepath.Join(b.path("out"), "history.csv"))
	return f, err
}

// readLosses returns the column "loss" of a history.
func readLosses(path string) ([]float64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(records) == 0 || !slices.Contains(records[0], "loss") {
		return nil, fmt.Errorf("%s has no column named loss", path)
	}
	column := slices.Index(records[0], "loss")
	var losses []float64
	for _, record := range records[1:] {
		loss, err := strconv.ParseFloat(record[column], 64)
		if err != nil {
			return nil, err
		}
		losses = append(losses, loss)
	}
	return losses, nil
}

// divergence is Σ x log(x/m) − x + m over all cells. It shares no code with the solver's loss, which it checks.
func divergence(x *ntf.Tensor, m *ntf.Model) float64 {
	var sum float64
	for index, count := range x.Entries() {
		sum += count*math.Log(count/m.At(index...)) - count
	}
	// A component's sum over all cells is its weight times the sums of its columns.
	for component, total := range m.Weights {
		for _, factor := range m.Factors {
			total *= mat.Sum(factor.ColView(component))
		}
		sum += total
	}
	return sum
}
