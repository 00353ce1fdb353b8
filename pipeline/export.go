package pipeline

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/model/report"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/outdir"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/ntf"
)

// kept is the best trial of a rank, with its factors' Gram matrices.
type kept struct {
	finished
	grams []*mat.Dense
}

// export writes the best model of a rank into dir, with all its files but the summary, which it returns.
func (l *launch) export(ctx context.Context, dir string, rank int) (*Summary, kept, error) {
	trials, best, err := l.results(ctx, rank, false)
	if err != nil {
		return nil, kept{}, err
	}
	k := kept{finished: trials[best]}
	s := &Summary{
		Status: ntf.Status(k.Status), RelativeError: k.Error, Iterations: k.Iterations, Rank: rank,
		KeptSeed: l.plan.Trials[k.number].Seed, Weights: k.Weights, Warnings: []ntf.Warning{}, Run: Run{Tensor: l.tensor},
	}
	writing, ctx := errgroup.WithContext(ctx)
	stream := l.stream(ctx, k.finished)
	writing.Go(func() error {
		return modelfile.WriteFrom(ctx, dir, stream, modelfile.SourceOf(l.source.Description), l.cfg.Export)
	})
	writing.Go(func() error {
		return store.WriteFile(ctx, store.Join(dir, historyName), store.Durable, historyCSV(k.History.Records(len(s.Shape))))
	})
	writing.Go(func() (err error) {
		if s.Starts, err = l.compareStarts(ctx, trials, best); err != nil {
			return err
		}
		if k.grams, err = diagnose.Grams(stream); err != nil {
			return err
		}
		fit := diagnose.Fit{Weights: k.Weights, Grams: k.grams, RelativeError: k.Error, IterationLimit: k.Status == admm.IterationLimit, Iterations: k.Iterations}
		for _, warning := range diagnose.Warnings(fit) {
			s.Warnings = append(s.Warnings, ntf.Warning(warning))
		}
		if err := l.countSlices(ctx, k.finished, s); err != nil {
			return err
		}
		return store.Write(ctx, store.Join(dir, reportName), store.Durable, func(w io.Writer) error { return report.Fit(w, stream, l.facts(s, k)) })
	})
	err = writing.Wait()
	s.Run = l.describeRun(l.modelFiles())
	return s, k, err
}

func (l *launch) describeRun(files []string) Run {
	r := Run{
		FormatVersion: outdir.FormatVersion, Tensor: l.tensor, Method: l.plan.Problem.Method, Seed: l.cfg.Options.Seed,
		Settings: l.record.Settings, Mesh: l.plan.Mesh.Parts(), Runner: l.runnerName(), Timings: l.timings,
		Counters: map[string]int64{}, FinishedAt: time.Now().UTC(), Files: files,
	}
	for _, name := range []string{graph.BytesShuffled, graph.BytesRead, graph.CacheHits, graph.CacheMisses} {
		r.Counters[name] = l.counters[name]
	}
	for _, input := range l.record.Inputs {
		r.Inputs = append(r.Inputs, InputFile(input))
	}
	r.Timings.Total = time.Since(l.began).Seconds()
	r.Timings.Write = r.Timings.Total - r.Timings.Read - r.Timings.Iterate
	return r
}

// inputNames leaves out folders, as a report is made to be passed on.
func (l *launch) inputNames() (names []string) {
	for _, file := range l.source.Description.Files {
		_, name := store.Split(file.Path)
		names = append(names, name)
	}
	return names
}

func (l *launch) facts(s *Summary, k kept) report.Facts {
	f := report.Facts{
		Inputs: l.inputNames(), Shape: s.Shape, Nonzeros: s.Nonzeros, Missing: int64(math.Min(s.Missing, 1<<62)),
		Status: string(s.Status), Iterations: s.Iterations, RelativeError: s.RelativeError, Grams: k.grams,
	}
	shown := maps.Clone(l.record.Settings)
	delete(shown, "ranks")
	if !l.cfg.Read.UnlistedMissing {
		delete(shown, "missing")
	}
	shown["rank"], shown["constraints"] = s.Rank, strings.Join(slices.Compact(l.constraints()), ", ")
	if len(slices.Compact(l.constraints())) > 1 {
		shown["constraints"] = strings.Join(l.constraints(), ", ")
	}
	for _, name := range slices.Sorted(maps.Keys(shown)) {
		f.Settings = append(f.Settings, report.Setting{Name: strings.ReplaceAll(name, "_", " "), Value: strings.Trim(fmt.Sprint(shown[name]), "[]")})
	}
	for _, record := range k.History.Records(len(s.Shape)) {
		f.History = append(f.History, record.Error)
	}
	for _, start := range s.Starts {
		if start.Status != ntf.Diverged {
			f.Starts = append(f.Starts, report.Start{Seed: start.Seed, Error: start.RelativeError, Match: start.Match, Kept: start.Seed == s.KeptSeed})
		}
	}
	for _, warning := range s.Warnings {
		f.Warnings = append(f.Warnings, diagnose.Warning(warning))
	}
	return f
}

func historyCSV(history []admm.Record) []byte {
	text := []byte("iteration,relative_error,extrapolation")
	for _, name := range []string{"primal_residual", "dual_residual", "penalty"} {
		for mode := range history[0].Primal {
			text = fmt.Appendf(text, ",%s_%d", name, mode+1)
		}
	}
	for _, r := range history {
		text = fmt.Appendf(text, "\n%d", r.Iteration)
		for _, x := range slices.Concat([]float64{r.Error, r.Extrapolation}, r.Primal, r.Dual, r.Penalty) {
			text = strconv.AppendFloat(append(text, ','), x, 'g', -1, 64)
		}
	}
	return append(text, '\n')
}
