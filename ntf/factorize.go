package ntf

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/solve/settings"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Factorize fits a CP model to x. Reaching the iteration limit is a status, not an error.
// A panic in a registered constraint or in Options.Progress is returned as an error.
// The same tensor and options give the same bits on one machine.
func Factorize(ctx context.Context, x *Tensor, opts Options) (*Result, error) {
	if opts.Core != nil || opts.InitTucker != nil {
		return nil, fault.Invalidf("Factorize fits CP models; Options.Core and Options.InitTucker are for FactorizeTucker")
	}
	return factorize(ctx, x, opts)
}

// factorize fits either model. The weights of a Tucker model are the values of its core.
func factorize(ctx context.Context, x *Tensor, opts Options) (_ *Result, err error) {
	defer parallel.Recover(&err)
	resolved, err := opts.resolve()
	if err != nil {
		return nil, err
	}
	solver, given, err := resolved.Solver(x.block.Shape)
	if err != nil {
		return nil, err
	}
	if err := solver.CheckData(x.block.Stats, resolved.Loss.NeedsPositive && x.block.HasNegative()); err != nil {
		return nil, err
	}
	f := fit{solver, given, resolved.Init, x, opts}
	var results []*Result
	var outcomes []admm.Outcome
	for _, trial := range resolved.Trials() {
		result, outcome, err := f.run(ctx, trial)
		if err != nil {
			return nil, err
		}
		results = append(results, result)
		outcomes = append(outcomes, outcome)
		if solver.Suffices(outcome) {
			break
		}
	}
	best, err := solver.Best(outcomes)
	if err != nil {
		return nil, err
	}
	return compareWith(results[best], results, solver.Core)
}

// compareWith returns kept, with how each trial ended in its Starts.
func compareWith(kept *Result, all []*Result, core []int) (*Result, error) {
	for _, r := range all {
		start := Start{Seed: r.Seed, Status: r.Status, Iterations: r.Iterations, RelativeError: r.RelativeError}
		if r.Status != Diverged {
			start.Loss = r.findings.Loss.Value
		}
		if r == kept {
			start.Match = 1
		} else if r.Status != Diverged {
			match, err := diagnose.MatchModels(
				&model.Model{CoreShape: core, Weights: r.Model.Weights, Factors: r.Model.Factors},
				&model.Model{CoreShape: core, Weights: kept.Model.Weights, Factors: kept.Model.Factors})
			if err != nil {
				return nil, err
			}
			start.Match = match.Score
		}
		kept.Starts = append(kept.Starts, start)
	}
	return kept, nil
}

// fit is what the trials of one call have in common.
type fit struct {
	solver *admm.Solver
	given  admm.Given
	init   *settings.Model
	x      *Tensor
	opts   Options
}

// run takes a trial to its end.
func (f fit) run(ctx context.Context, trial admm.Trial) (*Result, admm.Outcome, error) {
	run, err := f.begin(ctx, trial)
	if err != nil {
		return nil, admm.Outcome{}, err
	}
	history, err := f.iterate(ctx, run)
	if err != nil {
		return nil, admm.Outcome{}, err
	}
	scored, err := run.Finish(false)
	if err != nil {
		return nil, admm.Outcome{}, err
	}
	outcome := f.solver.Conclude(run.Control, scored.Totals)
	findings := diagnose.Findings(f.solver.Findings(run.Control.Data, trial.Rank, scored.Totals))
	result := &Result{
		Model: &Model{Weights: scored.Weights}, Status: Status(outcome.Status), Iterations: outcome.Iterations,
		Seed: trial.Seed, History: history, RelativeError: outcome.Error,
		Loss: lossOf(findings), Outliers: outliersOf(scored.Slices[0].Outliers), findings: findings,
	}
	for _, factor := range scored.Factors {
		result.Model.Factors = append(result.Model.Factors, mat.DenseCopyOf(factor.Dense()))
	}
	return result, outcome, nil
}

// begin starts a trial with the whole tensor as one block.
func (f fit) begin(ctx context.Context, trial admm.Trial) (*admm.Run, error) {
	shape := f.x.block.Shape
	givenRows := make([]kernel.Matrix, len(shape))
	for mode := range shape {
		if f.solver.Takes(trial, f.given, mode) {
			givenRows[mode] = kernel.FromDense(f.init.Factors[mode])
		}
	}
	return f.solver.NewRun(ctx, admm.TensorOf(f.x.block), f.x.block.Stats, trial, f.given, givenRows, f.opts.Threads)
}

func (f fit) iterate(ctx context.Context, run *admm.Run) (history []Iteration, err error) {
	for run.Control.Status == admm.Running {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		r, err := run.Iterate()
		if err != nil {
			return nil, err
		}
		iteration := Iteration{
			Rank: run.Control.Rank, Seed: run.Control.Seed, Number: r.Iteration, RelativeError: r.Error, Loss: r.Loss,
			PrimalResiduals: r.Primal, DualResiduals: r.Dual, Penalties: r.Penalty,
		}
		history = append(history, iteration)
		if f.opts.Progress != nil {
			f.opts.Progress(iteration)
		}
	}
	return history, nil
}
