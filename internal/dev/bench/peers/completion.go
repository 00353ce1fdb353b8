package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/ntf"
)

// completion measures what missing cells cost, and how well a few cells give the others.
func (b *bench) completion() {
	data := b.ratings()
	path := b.generate("observed.tns", data)
	for _, rank := range []int{16, 32} {
		b.costOfMissing(path, data, rank)
	}
	b.exactCompletion()
}

// ratings describes a few cells of a tensor with two long modes and a short one.
func (b *bench) ratings() synth.Config {
	return synth.Config{Shape: size(b, []int{60_000, 20_000, 50}, []int{120, 80, 20}), Rank: 8, Nonzeros: size[int64](b, 5e6, 30_000), Skew: 2}
}

// costOfMissing compares a few iterations, with their start and their scoring, with those that take the unlisted cells as zeros.
func (b *bench) costOfMissing(path string, data synth.Config, rank int) {
	const iterations = 5
	plain := b.job(path, rank, "--max-iterations", iterations)
	missing := plain.with("--missing", "unlisted")
	work := fmt.Sprintf("%d observed cells of %s, rank %d", data.Nonzeros, join(data.Shape, "×"), rank)
	medians := b.alternate(work, append(b.launchMeasures(plain, fit.iterating), b.launchMeasures(missing, fit.iterating, fit.peak)...)...)
	b.record("%s: %d iterations take %.2f s, %.1f times the plain fit's %.2f s; peak memory %.2f GB",
		work, iterations, medians[1], medians[1]/medians[0], medians[0], medians[2]/1e9)
}

// exactCompletion scores a fit of a few cells on random others.
func (b *bench) exactCompletion() {
	edge := size(b, 2000, 40)
	data := synth.Config{Shape: []int{edge, edge, edge}, Rank: 5, Nonzeros: size[int64](b, 2e6, 8000), Skew: 2, Seed: 1}
	f := b.launchFit(b.job(b.generate("observed.tns", data), data.Rank, "--missing", "unlisted"), 1)
	fitted, _ := b.lastModel()
	seen := map[[3]int]bool{}
	b.check(synth.Sparse(data, func(index []int, _ float64) error { seen[[3]int(index)] = true; return nil }))
	planted := ntf.Model{Weights: []float64{1, 1, 1, 1, 1}, Factors: synth.Factors(data)}
	var residual, energy float64
	rng := rand.New(rand.NewPCG(1, 2))
	for range 100_000 {
		if cell := [3]int{rng.IntN(edge), rng.IntN(edge), rng.IntN(edge)}; !seen[cell] {
			want := planted.At(cell[:]...)
			miss := fitted.At(cell[:]...) - want
			residual += miss * miss
			energy += want * want
		}
	}
	b.record("%d observed cells of %s: %.1f s, %d iterations, error %.2g on unseen cells", data.Nonzeros, join(data.Shape, "×"), f.seconds, f.Iterations, math.Sqrt(residual/energy))
}
