package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/internal/storage/store"
)

// These cases have no peer. Each runs once, but for the headline and scale.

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

// besideEarlier times a job's iterations, in turns with the earlier build if there is one.
func (b *bench) besideEarlier(ctx context.Context, work string, j job) error {
	var last fit
	timeOf := func(f fit) float64 { last = f; return f.perIteration() }
	errorOfLast := func(int) (float64, error) { return last.RelativeError, nil }
	contestants := []contestant{
		b.launchMeasure(ctx, j, timeOf),
		errorOfLast,
		func(int) (float64, error) { return last.seconds, nil },
		func(int) (float64, error) { return last.peakBytes, nil },
	}
	if b.earlier != "" {
		earlier := *b
		earlier.launch = b.earlier
		contestants = append(contestants, earlier.launchMeasure(ctx, j, timeOf), errorOfLast)
	}
	medians, err := b.alternate(work, contestants...)
	if err != nil {
		return err
	}
	b.record("%s: %.2f s an iteration, error %.9f, %.0f s in all, peak memory %.2f GB", work, medians[0], medians[1], medians[2], medians[3]/1e9)
	if b.earlier != "" {
		b.table = append(b.table, row{work: work + ": an iteration", against: "the earlier build", ours: medians[0], theirs: medians[4], unit: seconds})
		b.record("%s: error %.9f with the earlier build", work, medians[5])
	}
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
		if err := b.besideEarlier(ctx, fmt.Sprintf("%d nonzeros, %d rows a mode", nonzeros, rows), j); err != nil {
			return err
		}
	}
	return os.Remove(path)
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
