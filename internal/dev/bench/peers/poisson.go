package main

import (
	"encoding/csv"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/ntf"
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
func (b *bench) poisson() {
	for _, name := range []string{enronDay, nycTaxi, namesState} {
		path := b.countsFile(name)
		x := counts{name, path, b.read(path)}
		defaults := b.poissonDefaults(x)
		if name != enronDay {
			b.raceSparten(x, defaults)
		}
	}
}

// poissonDefaults records a whole fit from each seed, and returns them by seed.
func (b *bench) poissonDefaults(x counts) map[int]poissonFit {
	fits := map[int]poissonFit{}
	var divergences []float64
	work := fmt.Sprintf("%s, rank %d, Poisson, defaults", x.name, sparseRank)
	medians := b.alternate(work,
		func(seed int) float64 {
			fits[seed] = b.launchPoisson(x, seed)
			divergences = append(divergences, fits[seed].divergence)
			return fits[seed].seconds
		},
		func(seed int) float64 { return fits[seed].iterations() })
	b.record("%s: %.2f s, %.0f iterations, divergence %.0f, the median of %.0f", work, medians[0], medians[1], median(divergences), divergences)
	return fits
}

// raceSparten times launch to the divergence of SparTen's model. SparTen takes so long that it runs once.
func (b *bench) raceSparten(x counts, defaults map[int]poissonFit) {
	used, m := b.runSparten(x.tensor)
	target := divergence(x.tensor, m)
	if math.IsInf(target, 0) || math.IsNaN(target) {
		b.failf("%s: SparTen's model has the divergence %v, which is no target", x.name, target)
	}
	work := fmt.Sprintf("%s, rank %d: time to divergence %.0f", x.name, sparseRank, target)
	against := fmt.Sprintf("SparTen %s, %d iterations, one run", b.spartenMethod, spartenIterations)
	ours := func(seed int) float64 {
		return timeToDivergence(target, defaults[seed], func(iterations int) poissonFit {
			f := b.launchPoisson(x, seed, "--max-iterations", iterations)
			log.Printf("%s, seed %d: %.0f after %d iterations", work, seed, f.divergence, iterations)
			return f
		})
	}
	b.compare(work, against, seconds, ours, current(&used.seconds))
}

// timeToDivergence repeats a whole fit up to the iteration at which its history met the target. The history
// is an estimate, so the run is lengthened until its model meets the target too. A miss counts as endless.
func timeToDivergence(target float64, whole poissonFit, stopAfter func(iterations int) poissonFit) float64 {
	first := 1 + slices.IndexFunc(whole.losses, func(loss float64) bool { return loss <= target })
	for extra := 0; first > 0 && first+extra < whole.Iterations; extra = max(1, 2*extra) {
		f := stopAfter(first + extra)
		if f.divergence <= target {
			return f.seconds
		}
	}
	if whole.divergence <= target {
		return whole.seconds
	}
	return math.Inf(1)
}

func (b *bench) launchPoisson(x counts, seed int, flags ...any) poissonFit {
	f := b.launchFit(b.job(x.path, sparseRank, "--loss", "poisson").with(flags...), seed)
	m, _ := b.lastModel()
	return poissonFit{f, divergence(x.tensor, m), b.readLosses(filepath.Join(b.path("out"), "history.csv"))}
}

// readLosses returns the column "loss" of a history.
func (b *bench) readLosses(path string) []float64 {
	file, err := os.Open(path)
	b.check(err)
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	b.check(err)
	if len(records) == 0 || !slices.Contains(records[0], "loss") {
		b.failf("%s has no column named loss", path)
	}
	column := slices.Index(records[0], "loss")
	var losses []string
	for _, record := range records[1:] {
		losses = append(losses, record[column])
	}
	return b.parseNumbers(losses)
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
