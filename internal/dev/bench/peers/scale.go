package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/ntf"
)

// These cases have no peer. Each runs once, but for the headline.

func (b *bench) record(format string, args ...any) {
	b.figures = append(b.figures, "- "+fmt.Sprintf(format, args...))
}

// headline times the fit of names-state at default settings, from its gzipped file.
func (b *bench) headline(ctx context.Context) error {
	var last fit
	path := filepath.Join(b.data, namesState+".tns.gz")
	if b.tiny {
		var err error
		path, err = b.sparseFile(ctx, namesState)
		if err != nil {
			return err
		}
	}
	medians, err := b.alternate("headline",
		b.launchMeasure(ctx, job{path, sparseRank, b.threads, nil}, func(f fit) float64 { last = f; return f.seconds }),
		func(int) (float64, error) { return last.RelativeError, nil },
		func(int) (float64, error) { return float64(last.Iterations), nil })
	if err == nil {
		b.record("%s, rank %d, defaults: %.2f s, error %.4f, %.0f iterations", namesState, sparseRank, medians[0], medians[1], medians[2])
	}
	return err
}

// besideEarlier runs a job with the earlier build, if there is one, and compares its iterations with ours.
func (b *bench) besideEarlier(ctx context.Context, work string, j job, ours fit) error {
	if b.earlier == "" {
		return nil
	}
	earlier := *b
	earlier.launch = b.earlier
	theirs, err := earlier.launchFit(ctx, j, 1)
	if err != nil {
		return err
	}
	b.table = append(b.table, row{work: work + ": an iteration", against: "the earlier build", ours: ours.perIteration(), theirs: theirs.perIteration(), unit: seconds})
	b.record("%s: error %.9f, and %.9f with the earlier build", work, ours.RelativeError, theirs.RelativeError)
	return nil
}

// scale fits ten times the nonzeros in the same shape, and with --earlier also with that build.
func (b *bench) scale(ctx context.Context) error {
	const iterations = 10
	path := b.path("large.bin")
	rows := size(b, 1_000_000, 100)
	for _, nonzeros := range size(b, []int64{1e7, 1e8}, []int64{1e3, 1e4}) {
		data := synth.Config{Shape: []int{rows, rows, rows}, Rank: sparseRank, Nonzeros: nonzeros, Skew: 2, Seed: 1}
		if err := writeGenTen(ctx, path, data.Shape, nonzeros, plantedCells(data)); err != nil {
			return err
		}
		j := job{path, sparseRank, b.threads, []any{"--tolerance", 0, "--max-iterations", iterations}}
		f, err := b.launchFit(ctx, j, 1)
		if err != nil {
			return err
		}
		b.record("%d nonzeros, %d rows a mode: %.2f s an iteration, %.0f s in all, peak memory %.2f GB", nonzeros, rows, f.perIteration(), f.seconds, f.peakBytes/1e9)
		if err := b.besideEarlier(ctx, fmt.Sprintf("%d nonzeros, %d rows a mode", nonzeros, rows), j, f); err != nil {
			return err
		}
	}
	return os.Remove(path)
}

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

// manyLabels fits a table in which every row has a new label.
func (b *bench) manyLabels(ctx context.Context) error {
	count := size(b, 10_000_000, 1000)
	err := store.Write(ctx, b.path("labels.csv"), store.Scratch, func(w io.Writer) error {
		lines := bufio.NewWriter(w)
		_, _ = lines.WriteString("user,item,day,clicks\n") // Flush reports a failure
		for i := range count {
			_, _ = fmt.Fprintf(lines, "user%d,item%d,2024-01-%02d,%d\n", i*7919%count, i%97, 1+i%28, 1+i%5)
		}
		return lines.Flush()
	})
	if err != nil {
		return err
	}
	f, err := b.launchFit(ctx, job{b.path("labels.csv"), 4, b.threads, []any{"--max-iterations", 5}}, 1)
	if err != nil {
		return err
	}
	m, err := modelfile.Read(ctx, b.path("out"))
	if err == nil {
		b.record("%d labels in a mode, rank 4, %d iterations: %.0f s, peak memory %.2f GB", len(m.Labels[0]), f.Iterations, f.seconds, f.peakBytes/1e9)
	}
	return err
}
