// Package search decides what follows an iteration: how far to extrapolate, whether to keep the model as the best,
// whether to exchange components, and when to stop. It sees objectives, and knows neither loss nor structure.
package search

import (
	"math"

	"github.com/meshntf/meshntf/internal/solve/state"
)

// Search takes a trial's decisions, and edits its own part of the control state only.
type Search struct {
	*state.Search
	Rules
}

// Rules are what stays the same through a trial.
type Rules struct {
	MaxIterations          int
	Tolerance, TargetError float64
	// Exchanges is the number of failures in a row that ends them, and Spares the components that one adds, which may be none.
	Exchanges, Spares int
	// FactorValues is the size of the free factors.
	FactorValues int
}

// Report is what an iteration showed.
type Report struct {
	// Iteration counts this one.
	Iteration int
	// Objective is the root of a misfit over Energy, and Change is what the function of that name makes of it.
	Objective, Energy, Change float64
	// Converged is the method's verdict, and Rose says that the objective has.
	Converged, Rose bool
	// IsRejected says that its extrapolation was.
	IsRejected bool
	// IsComparable says that the next iteration will have the same objective, and IsInexact that the rows took only cheap steps, or the loss is eased.
	IsComparable, IsInexact bool
	// IsLearning says that a term of the objective is still being learned.
	IsLearning bool
	// NoiseGain is the misfit that a component removes by fitting noise alone, or 0 if that is unknown.
	NoiseGain float64
	// Reduce returns how to drop the spare components, and the misfit that this adds.
	Reduce func(mayMix bool) (state.Reduction, float64)
}

// IsWide says that a trial looks beyond the minimum that is nearest to its start, and has the iterations for a detour.
func (s Search) IsWide() bool {
	const fewestIterations = 200
	return s.Exchanges > 0 && s.Spares > 0 && s.MaxIterations >= fewestIterations
}

// age is the number of iterations that the present components have had.
func (s Search) age(r Report) int { return r.Iteration - s.Revised }

// Change is the relative change of an objective, which tolerances are compared with.
func Change(last, objective float64) float64 {
	const rounding = 1e-15
	if gain := math.Abs(objective - last); gain > rounding {
		return gain / room(last)
	}
	return 0
}

// room is what a change of an objective is set against. A very sparse fit starts with an error near one, so there it is what has been explained.
func room(objective float64) float64 { return math.Min(objective, 10*math.Abs(1-objective)) }

// Recover goes back to the best model after the iterations have diverged, and says whether there is one.
func (s Search) Recover() bool {
	if !s.Best.Exists() {
		return false
	}
	s.Phase = state.Restoring
	s.Failures++
	return true
}

// MeetsTarget says that a model of at most this relative error ends the trial. One with spare components cannot.
func (s Search) MeetsTarget(errorBound float64) bool {
	return errorBound <= s.TargetError && s.Phase != state.Competing
}
