package admm

import (
	"errors"
	"math"
)

// Outcome is how a trial ended.
type Outcome struct {
	Status     Status  `json:"status"`
	Iterations int     `json:"iterations"`
	Error      float64 `json:"relative_error"`
	// Objective decides between starts. Under plain least squares it is Error, with the regularizers if there are any.
	Objective float64 `json:"objective"`
}

// Conclude returns a stopped trial's outcome, given the totals of its finished model.
func (s *Solver) Conclude(c Control, t Totals) Outcome {
	residual := t.Residual
	if c.Status == Diverged || math.IsNaN(residual) || math.IsInf(residual, 0) {
		return Outcome{Status: Diverged, Iterations: c.Iteration}
	}
	o := Outcome{Status: c.Status, Iterations: c.Iteration, Error: math.Sqrt(residual / c.Data.Energy)}
	o.Objective = math.Sqrt((residual + s.regularization(c, c.Moments)) / c.Data.Energy)
	if s.LossOn(c.Data).Sweeps {
		o.Objective = t.Loss.Objective
	}
	// Iterations cannot see a target that is under their resolution.
	if s.TargetError > 0 && o.Error <= s.TargetError {
		o.Status = TargetReached
	}
	return o
}

// Suffices says that no further start is needed: a method that restarts does so only until one converges.
func (s *Solver) Suffices(o Outcome) bool {
	return s.method.traits().Restarts > 0 && (o.Status == Converged || o.Status == TargetReached)
}

// ErrDiverged reports that no start gave a model.
var ErrDiverged = errors.New("the iterations diverged from every start; try the default method, or another seed")

// Best returns which of the starts that ran, in order, gives the model.
func (s *Solver) Best(outcomes []Outcome) (int, error) {
	best := -1
	for i, o := range outcomes {
		if s.Suffices(o) {
			return i, nil
		}
		if o.Status != Diverged && (best < 0 || o.Objective < outcomes[best].Objective) {
			best = i
		}
	}
	if best < 0 {
		return 0, ErrDiverged
	}
	return best, nil
}
