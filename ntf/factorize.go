package ntf

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/solve/fit"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Factorize fits a CP model to x. Reaching the iteration limit is a status, not an error.
// A panic in a registered constraint or in Options.Progress is returned as an error.
// The same tensor and options give the same bits on one machine.
func Factorize(ctx context.Context, x *Tensor, opts Options) (*Result, error) {
	if opts.Core != nil || opts.InitTucker != nil {
		return nil, fault.Invalidf("Factorize fits CP models; {Options.Core} and {Options.InitTucker} are for FactorizeTucker")
	}
	return factorize(ctx, x, opts)
}

// factorize fits either model. The weights of a Tucker model are the values of its core.
func factorize(ctx context.Context, x *Tensor, opts Options) (_ *Result, err error) {
	defer parallel.Recover(&err)
	resolved, err := opts.Resolve()
	if err != nil {
		return nil, err
	}
	solver, given, err := resolved.Solver(x.block().Shape)
	if err != nil {
		return nil, err
	}
	if err := solver.CheckData(x.block().Stats, resolved.Loss.NeedsPositive && x.block().HasNegative()); err != nil {
		return nil, err
	}
	census := block.NewCensus(solver.Shape, x.block().Stats)
	census.Add(x.block(), make([]int, len(solver.Shape)))
	f := fitter{solver, given, resolved.InitFactors, x, diagnose.SurveyOf(census), opts}
	var results []*Result
	var outcomes []fit.Outcome
	for _, trial := range resolved.TrialsOn(solver, x.block().Stats) {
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
	if err == nil {
		err = solver.CheckAlive(results[best].Model.Weights)
	}
	if err != nil {
		return nil, err
	}
	return withStarts(results, best, solver.Core)
}

// withStarts returns the result that is kept, with how each trial ended in its Starts.
func withStarts(all []*Result, kept int, core []int) (*Result, error) {
	var contenders []fit.Contender
	for _, r := range all {
		m := model.Model{CoreShape: core, Weights: r.Model.Weights, Factors: r.Model.Factors}
		contenders = append(contenders, fit.Contender{Status: state.Status(r.Status), Loss: r.findings.Loss.Value, Model: m.Stream()})
	}
	if err := fit.Compare(contenders, kept); err != nil {
		return nil, err
	}
	for i, r := range all {
		all[kept].Starts = append(all[kept].Starts, Start{
			Seed: r.Seed, Status: r.Status, Iterations: r.Iterations, RelativeError: r.RelativeError,
			Loss: contenders[i].Loss, Match: contenders[i].Match,
		})
	}
	return all[kept], nil
}

// fitter is what the trials of one call have in common.
type fitter struct {
	solver      *fit.Solver
	given       state.Given
	initFactors []*mat.Dense
	x           *Tensor
	survey      diagnose.Survey
	opts        Options
}

// run takes a trial to its end.
func (f fitter) run(ctx context.Context, trial state.Trial) (*Result, fit.Outcome, error) {
	run, err := f.begin(ctx, trial)
	if err != nil {
		return nil, fit.Outcome{}, err
	}
	history, err := f.iterate(run)
	if err != nil {
		return nil, fit.Outcome{}, err
	}
	scored, err := run.Finish(false)
	if err != nil {
		return nil, fit.Outcome{}, err
	}
	outcome := f.solver.Conclude(run.Control, scored.Totals)
	findings := f.solver.Findings(run.Control.Data, f.survey, trial.Rank, scored.Totals)
	for mode, scores := range scored.Slices {
		findings.AddSlices(mode, 0, scores)
	}
	m := model.Model{CoreShape: f.solver.Core, Weights: scored.Weights}
	for _, factor := range scored.Factors {
		m.Factors = append(m.Factors, mat.DenseCopyOf(factor.Dense()))
	}
	m.Orient(f.solver.Negatable())
	result := &Result{
		Model: &Model{Weights: m.Weights, Factors: m.Factors}, Status: Status(outcome.Status.Shown()), Iterations: outcome.Iterations,
		Seed: trial.Seed, History: history, RelativeError: outcome.Error,
		Loss: findings.OtherLoss(), Outliers: outliersOf(scored.Slices[0].Outliers), findings: findings,
	}
	return result, outcome, nil
}

// begin starts a trial with the whole tensor as one block.
func (f fitter) begin(ctx context.Context, trial state.Trial) (*fit.Run, error) {
	shape := f.x.block().Shape
	givenRows := make([]kernel.Matrix, len(shape))
	for mode := range shape {
		if f.solver.Takes(trial, f.given, mode) {
			givenRows[mode] = kernel.FromDense(f.initFactors[mode])
		}
	}
	return f.solver.NewRun(ctx, fit.TensorOf(ctx, f.x.block()), f.x.block().Stats, trial, f.given, givenRows, f.opts.Threads)
}

func (f fitter) iterate(run *fit.Run) (history []Iteration, err error) {
	for run.Control.Status == state.Running {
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
