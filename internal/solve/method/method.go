// Package method has the algorithms: their ρ, their inner steps, and when their residuals say that a fit has converged.
// It knows no loss and no model.
package method

import (
	"math"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/solve/rowsolve"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// The methods.
const (
	AOADMM = "ao-admm"
	ADMoM  = "admom"
)

// Method is what one algorithm adds to the steps that all share.
type Method interface {
	Traits() Traits
	// Start turns a trial's first values, which are in r.Feasible, into its first state.
	Start(op *prox.Operator, r state.Rows, isGiven bool) state.Rows
	// Plan chooses ρ and the inner steps of an update.
	Plan(m state.Method, u Update) rowsolve.Plan
	// Adapt updates m after an iteration.
	Adapt(m *state.Method, p Progress) Verdict
	// MayStop is false only if the iteration that starts from m cannot be the one that converges.
	MayStop(m state.Method) bool
	// ScoresFeasible says that an iteration's error is that of a mode's feasible rows, not its leading ones.
	ScoresFeasible(isLastMode bool) bool
	// EndsFeasible says the same of the model of a trial that has stopped.
	EndsFeasible(isLastMode bool) bool
	// Conclude puts the last touch to the rows of a trial that has stopped.
	Conclude(op *prox.Operator, rows kernel.Matrix)
}

// Traits are a method's defaults, and what it allows.
type Traits struct {
	MaxIterations int
	Tolerance     float64
	// Restarts, if not zero, is the default number of starts, and the first that succeeds is kept.
	Restarts int
	// Paper has the defaults of the paper's parameters, or is zero if the method takes none.
	Paper Paper
	// Improves lets a start be scaled to the data and computed from it, and a trial keep its best model, exchange and shrink.
	Improves bool
	// Extrapolates says that iterations gain from steps beyond their rows.
	Extrapolates bool
	// ScoresInfeasible says that the rows whose error an iteration measures need not meet their constraints.
	ScoresInfeasible bool
}

// Settings are what a method must know of a problem.
type Settings struct {
	Modes                  state.Modes
	Tolerance, TargetError float64
	Paper                  Paper
	// Alternates says that more than one part of the model is free.
	Alternates bool
	// IsQuadratic says that the equations of an update are its objective, and do not merely hold near the old rows.
	IsQuadratic bool
}

// Update describes one mode's update to a method.
type Update struct {
	Mode int
	Gram kernel.Matrix
	// Iteration counts the finished ones, and Seed is the trial's.
	Iteration int
	Seed      uint64
	// IsFromRandom marks the first iteration from a random start.
	IsFromRandom bool
	// Extrapolation is the length of the step beyond the new rows.
	Extrapolation float64
	// NeedsAccuracy says that rows which stop far from their minimum may raise the objective.
	NeedsAccuracy bool
	// IsStiff says that a few cells outweigh the rest in each row's equations, on which inner steps would crawl.
	IsStiff bool
	// IsIllConditioned says that Gram has small eigenvalues, which a ρ near its diagonal would hide.
	IsIllConditioned bool
	// IsDegenerateAtRandom says that columns fitted to the rest of a random start would be nearly parallel.
	IsDegenerateAtRandom bool
}

// Progress is what an iteration showed.
type Progress struct {
	Trial state.Trial
	// Record has the residuals, and Totals each free mode's summary.
	Record state.Record
	Totals []*state.Summary
	// Objective is the relative root of the misfit with the regularizers, and Change is what the tolerance is compared with.
	Objective, Change float64
	// Step is the largest relative change of a factor.
	Step float64
	// Rose says that the objective has.
	Rose bool
	// IsComparable says that the next iteration will have the same objective, and IsInexact that the rows took only cheap steps.
	IsComparable, IsInexact bool
	// HasDead says that a column has no part in the model.
	HasDead bool
}

// Verdict is a method's view of an iteration.
type Verdict struct{ Converged, IsWorse bool }

// New returns the form of a method that suits a problem.
func New(name string, s Settings) (Method, error) {
	switch {
	case name == ADMoM:
		return paper{s}, nil
	case name != AOADMM:
		return nil, fault.Invalidf("unknown method %q; use %s or %s", name, AOADMM, ADMoM)
	case !s.Alternates && len(s.Modes.Free) == 1 && s.Modes.Ops[s.Modes.Free[0]].Convex:
		return exact{alternating{s}}, nil
	}
	return alternating{s}, nil
}

// TraitsOf returns the traits of a method.
func TraitsOf(name string) (Traits, error) {
	m, err := New(name, Settings{})
	if err != nil {
		return Traits{}, err
	}
	return m.Traits(), nil
}

// Residuals returns an iteration's primal and dual residuals (§IV-C) and its ρ, and the largest relative change of a factor.
func Residuals(modes state.Modes, totals []*state.Summary) (r state.Record, step float64) {
	order := len(modes.Shape)
	r = state.Record{Primal: make([]float64, order), Dual: make([]float64, order), Penalty: make([]float64, order)}
	for _, mode := range modes.Free {
		total := totals[mode]
		r.Penalty[mode] = total.Penalty
		r.Primal[mode] = math.Sqrt(total.Primal)
		r.Dual[mode] = total.Penalty * math.Sqrt(total.Step)
		if total.Step != 0 {
			step = math.Max(step, math.Sqrt(total.Step)/total.Feasible.Norm())
		}
	}
	return r, step
}
