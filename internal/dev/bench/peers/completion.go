package main

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/ntf"
)

// completion scores a fit of a few cells on random others.
func (b *bench) completion(ctx context.Context) error {
	edge := size(b, 2000, 40)
	data := synth.Config{Shape: []int{edge, edge, edge}, Rank: 5, Nonzeros: size[int64](b, 2e6, 8000), Skew: 2, Seed: 1}
	if _, err := synth.Write(ctx, data, b.path("observed.tns")); err != nil {
		return err
	}
	f, err := b.launchFit(ctx, job{b.path("observed.tns"), data.Rank, b.threads, []any{"--missing", "unlisted"}}, 1)
	if err != nil {
		return err
	}
	m, err := modelfile.Read(ctx, b.path("out"))
	if err != nil {
		return err
	}
	seen := map[[3]int]bool{}
	if err := synth.Sparse(data, func(index []int, _ float64) error { seen[[3]int(index)] = true; return nil }); err != nil {
		return err
	}
	fitted := ntf.Model{Weights: m.Weights, Factors: m.Factors}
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
	return nil
}
