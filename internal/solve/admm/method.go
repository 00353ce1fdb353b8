package admm

import (
	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// The methods.
const (
	AOADMM = "ao-admm"
	ADMoM  = "admom"
)

// method is what one algorithm adds to the steps that all share.
type method interface {
	traits() Traits
	// suited returns the form of the method that suits a problem.
	suited(s *Solver) method
	// start turns a trial's first values, which are in r.Feasible, into its first state.
	start(op *prox.Operator, r Rows, isGiven bool) Rows
	// configure chooses ρ and the inner steps of an update.
	configure(u *update)
	// lead sets a tile's leading rows after its inner steps.
	lead(t *tile, summary *Summary)
	// adapt updates the method's own part of the control state after an iteration.
	adapt(s *Solver, c *Control, p progress) (converged bool, errorGap float64)
	// scoresFeasible says that an iteration's error is that of a mode's feasible rows, not its leading ones.
	scoresFeasible(s *Solver, mode int) bool
	// endsFeasible says the same of the model of a trial that has stopped.
	endsFeasible(s *Solver, mode int) bool
	// mayStop is false only if the iteration that starts from c cannot be the one that converges.
	mayStop(c Control) bool
	// conclude puts the last touch to the rows of a trial that has stopped.
	conclude(op *prox.Operator, rows kernel.Matrix)
}

// progress is what an iteration showed.
type progress struct {
	record Record
	totals []*Summary // by mode
	// isSurvey marks the first iteration of a local loss.
	isSurvey bool
	// misfit is the loss in the units of squares. noise is the variance of a cell, if the misfit does not give that.
	misfit, noise float64
	// objective is the relative root of the misfit with the regularizers, and step the largest relative change of a factor.
	objective, step float64
	// change is what the tolerance is compared with.
	change float64
	// isWorse says that the objective, with the learned shrinkage, has risen.
	isWorse bool
	// scored are the moments of the model whose error is known, and gram is that of its components on the observed cells.
	scored []Moments
	gram   kernel.Matrix
}

// Traits are a method's defaults, and what it allows.
type Traits struct {
	MaxIterations int
	Tolerance     float64
	// Restarts, if not zero, is the default number of starts, and the first that converges is kept.
	Restarts int
	// Paper has the defaults of the paper's parameters, or is zero if the method takes none.
	Paper Paper

	// Improves lets a start be scaled to the data and take an opening, and a trial keep its best model, exchange and shrink.
	Improves bool
	// retreats says that Advance may drop the leading rows.
	retreats bool
}

func methodNamed(name string) (method, error) {
	switch name {
	case AOADMM:
		return alternating{}, nil
	case ADMoM:
		return paper{}, nil
	}
	return nil, fault.Invalidf("unknown method %q; use %s or %s", name, AOADMM, ADMoM)
}

// TraitsOf returns the traits of a method.
func TraitsOf(name string) (Traits, error) {
	m, err := methodNamed(name)
	if err != nil {
		return Traits{}, err
	}
	return m.traits(), nil
}
