package ntf

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/admm"
	"github.com/meshntf/meshntf/internal/block"
	"github.com/meshntf/meshntf/internal/diagnose"
	"github.com/meshntf/meshntf/internal/kernel"
	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/settings"
)

// Factorize fits a CP model to x. Reaching the iteration limit is a status, not an error.
// The same tensor and options give the same bits on one machine.
func Factorize(ctx context.Context, x *Tensor, opts Options) (*Result, error) {
	resolvable := settings.Options[Model, Iteration](opts)
	solver, given, err := resolvable.Resolve(x.block.Shape)
	if err != nil {
		return nil, err
	}
	if err := admm.CheckData(x.block.Stats); err != nil {
		return nil, err
	}
	solver.InPlace = true
	var runs []*run
	var outcomes []admm.Outcome
	for _, trial := range resolvable.Trials() {
		r := &run{solver: solver, block: x.block, opts: opts}
		r.start(trial, given)
		for r.control.Status == admm.Running {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			r.iterate()
		}
		outcome := r.finish()
		if runs, outcomes = append(runs, r), append(outcomes, outcome); solver.Suffices(outcome) {
			break
		}
	}
	best, err := solver.Best(outcomes)
	if err != nil {
		return nil, err
	}
	return newResult(runs, outcomes, best)
}

func newResult(runs []*run, outcomes []admm.Outcome, best int) (*Result, error) {
	kept, outcome := runs[best], outcomes[best]
	result := &Result{
		Model: kept.model, Status: Status(outcome.Status), Iterations: outcome.Iterations,
		Seed: kept.control.Seed, History: kept.history, RelativeError: outcome.Error,
	}
	for i, r := range runs {
		start := Start{Seed: r.control.Seed, Status: Status(outcomes[i].Status), Iterations: outcomes[i].Iterations, RelativeError: outcomes[i].Error}
		if i == best {
			start.Match = 1
		} else if start.Status != Diverged {
			match, err := diagnose.MatchModels(
				&model.Model{Weights: r.model.Weights, Factors: r.model.Factors},
				&model.Model{Weights: kept.model.Weights, Factors: kept.model.Factors})
			if err != nil {
				return nil, err
			}
			start.Match = match.Score
		}
		result.Starts = append(result.Starts, start)
	}
	return result, nil
}

// run is one start, with the whole tensor as one block and each factor as one row block.
type run struct {
	solver *admm.Solver
	block  *block.Block
	opts   Options

	control admm.Control
	rows    []admm.Rows
	shared  []block.Factor
	memo    block.Memo

	history []Iteration
	model   *Model
}

func (r *run) start(trial admm.Trial, given admm.Given) {
	var summaries []admm.Summary
	for mode, length := range r.block.Shape {
		var givenRows kernel.Matrix
		if r.solver.Takes(trial, given, mode) {
			givenRows = kernel.FromDense(r.opts.Init.Factors[mode])
		}
		rows, summary := r.solver.Start(trial, given, mode, 0, length, givenRows)
		r.rows, r.shared = append(r.rows, rows), append(r.shared, block.NewFactor(rows.Shared()))
		summaries = append(summaries, summary)
	}
	r.control = r.solver.Begin(trial, given, r.block.Stats, summaries)
}

func (r *run) iterate() {
	var summaries []admm.Summary
	for _, mode := range r.solver.FreeModes {
		partial := admm.Multiply(r.block, mode, 0, r.shared, r.control.MostlyMissing(), &r.memo, r.opts.Threads)
		rows, summary := r.solver.Update(r.control, summaries, r.rows[mode], []admm.Partial{partial}, r.opts.Threads)
		r.rows[mode], r.shared[mode], summaries = rows, block.NewFactor(rows.Shared()), append(summaries, summary)
	}
	var record admm.Record
	r.control, record = r.solver.Advance(r.control, summaries)
	for _, mode := range r.solver.FreeModes {
		if r.rows[mode] = r.solver.Settle(r.control, r.rows[mode]); r.control.Retreat {
			r.shared[mode] = block.NewFactor(r.rows[mode].Shared())
		}
	}
	iteration := Iteration(settings.IterationOf(r.control.Trial, record))
	if r.history = append(r.history, iteration); r.opts.Progress != nil {
		r.opts.Progress(iteration)
	}
}

func (r *run) finish() admm.Outcome {
	r.model = &Model{}
	r.model.Weights, _ = r.solver.Weights(r.control)
	var finished []kernel.Matrix
	for mode, rows := range r.rows {
		finished = append(finished, r.solver.Finish(r.control, rows))
		r.model.Factors = append(r.model.Factors, mat.DenseCopyOf(finished[mode].Dense()))
	}
	r.rows, r.shared, r.memo = nil, nil, block.Memo{}
	residual, _ := r.block.Score(r.model.Weights, finished, r.opts.Threads)
	return r.solver.Conclude(r.control, residual)
}
