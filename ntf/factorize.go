package ntf

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/solve/settings"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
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
		outcome, err := r.fit(ctx, trial, given)
		if err != nil {
			return nil, err
		}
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
		Seed: kept.seed, History: kept.history, RelativeError: outcome.Error,
	}
	for i, r := range runs {
		start := Start{Seed: r.seed, Status: Status(outcomes[i].Status), Iterations: outcomes[i].Iterations, RelativeError: outcomes[i].Error}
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

	seed    uint64
	history []Iteration
	model   *Model
}

func (r *run) fit(ctx context.Context, trial admm.Trial, given admm.Given) (admm.Outcome, error) {
	r.seed = trial.Seed
	control, rows, err := r.start(ctx, trial, given)
	if err != nil {
		return admm.Outcome{}, err
	}
	var memo block.Memo
	loop := r.solver.NewLoop(control, rows, r.opts.Threads, func(mode int, factors []block.Factor) admm.Partial {
		return admm.Multiply(r.block, mode, 0, factors, control.MostlyMissing(), &memo, r.opts.Threads)
	})
	for loop.Control.Status == admm.Running {
		if err := ctx.Err(); err != nil {
			return admm.Outcome{}, err
		}
		iteration := Iteration(settings.IterationOf(trial, loop.Iterate()))
		if r.history = append(r.history, iteration); r.opts.Progress != nil {
			r.opts.Progress(iteration)
		}
	}
	return r.finish(loop.Control, loop.Rows), nil
}

func (r *run) start(ctx context.Context, trial admm.Trial, given admm.Given) (admm.Control, []admm.Rows, error) {
	rows, summaries := make([]admm.Rows, len(r.block.Shape)), make([]admm.Summary, len(r.block.Shape))
	for mode, length := range r.block.Shape {
		var givenRows kernel.Matrix
		if r.solver.Takes(trial, given, mode) {
			givenRows = kernel.FromDense(r.opts.Init.Factors[mode])
		}
		rows[mode], summaries[mode] = r.solver.Start(trial, given, mode, 0, length, givenRows)
	}
	control := r.solver.Begin(trial, given, r.block.Stats, summaries)
	if r.solver.CoreShape(trial, r.block.Stats) == nil {
		return control, rows, nil
	}
	return r.solver.Compress(ctx, control, rows, r.block, r.opts.Threads)
}

func (r *run) finish(control admm.Control, rows []admm.Rows) admm.Outcome {
	r.model = &Model{}
	r.model.Weights, _ = r.solver.Weights(control)
	var finished []kernel.Matrix
	for mode := range rows {
		finished = append(finished, r.solver.Finish(control, rows[mode]))
		r.model.Factors = append(r.model.Factors, mat.DenseCopyOf(finished[mode].Dense()))
	}
	residual, _ := r.block.Score(r.model.Weights, finished, r.opts.Threads)
	return r.solver.Conclude(control, residual)
}
