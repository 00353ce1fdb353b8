package pipeline

import (
	"context"
	"fmt"

	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/ntf"
)

// finished is a trial that has a result in the store.
type finished struct {
	number int
	*graph.Verdict
}

// results returns the trials of one kind that count, and which of them is the best.
func (l *launch) results(ctx context.Context, rank int, holdOut bool) (trials []finished, best int, err error) {
	var outcomes []admm.Outcome
	for _, number := range l.contenders(rank, holdOut) {
		first, err := l.manifest.Trials[number].Result(ctx, l.dir.Work, 0)
		if err != nil {
			return nil, 0, err
		}
		trials, outcomes = append(trials, finished{number, first.Verdict}), append(outcomes, first.Verdict.Outcome)
	}
	best, err = l.layout.Best(outcomes)
	return trials, best, err
}

// eachResult visits the row blocks of one of a trial's factors, holding one at a time.
func (l *launch) eachResult(ctx context.Context, trial finished, mode int, visit func(*graph.Result) error) error {
	for rowBlock, b := range l.layout.RowBlocks {
		if b.Mode != mode {
			continue
		}
		result, err := l.manifest.Trials[trial.number].Result(ctx, l.dir.Work, rowBlock)
		if err == nil {
			err = visit(result)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *launch) stream(ctx context.Context, trial finished) model.Stream {
	s := model.Stream{Weights: trial.Weights, IndexBase: l.plan.Indexing.Base}
	for mode, rows := range l.tensor.Shape {
		m := model.Mode{Name: l.tensor.ModeNames[mode], Rows: rows}
		m.Blocks = func(visit func(model.Block) error) error {
			return l.eachResult(ctx, trial, mode, func(r *graph.Result) error {
				return visit(model.Block{First: r.First, Rows: r.Rows.Dense(), Energy: r.Slices.Energy, Residual: r.Slices.Residual})
			})
		}
		if stored := l.plan.Indexing.Labels[mode]; stored != nil {
			m.Ordered, m.Labels = stored.Ordered, func() ([]string, error) { return stored.Load(ctx, l.dir.Work) }
		}
		s.Modes = append(s.Modes, m)
	}
	return s
}

func (l *launch) compareStarts(ctx context.Context, trials []finished, best int) (starts []ntf.Start, err error) {
	for i, trial := range trials {
		match := diagnose.Match{}
		if i == best {
			match.Score = 1
		} else if trial.Status != admm.Diverged {
			if match, err = diagnose.MatchStreams(l.stream(ctx, trial), l.stream(ctx, trials[best])); err != nil {
				return nil, err
			}
		}
		starts = append(starts, ntf.Start{
			Seed: l.plan.Trials[trial.number].Seed, Status: ntf.Status(trial.Status),
			Iterations: trial.Iterations, RelativeError: trial.Error, Match: match.Score,
		})
	}
	return starts, nil
}

// countSlices fills in the slices that have no data, and warns of those that the fit could not see.
func (l *launch) countSlices(ctx context.Context, trial finished, s *Summary) error {
	s.EmptySlices, s.UnobservedSlices = make([]int, len(s.Shape)), make([]int, len(s.Shape))
	for mode := range s.Shape {
		first := -1
		err := l.eachResult(ctx, trial, mode, func(r *graph.Result) error {
			for i, energy := range r.Slices.Energy {
				if energy == 0 {
					s.EmptySlices[mode]++
				}
				if r.Slices.Observed[i] == 0 {
					if s.UnobservedSlices[mode]++; first < 0 {
						first = r.First + i
					}
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		if first >= 0 {
			s.Warnings = append(s.Warnings, ntf.Warning{Code: "unobserved_slices", Message: fmt.Sprintf(
				"Mode %d has nothing observed in %d of its slices, first in row %d (counting from 1). The data says nothing about those rows of the factor, so do not read or predict from them.",
				mode+1, s.UnobservedSlices[mode], first+1)})
		}
	}
	return nil
}
