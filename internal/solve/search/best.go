package search

import "github.com/meshntf/meshntf/internal/solve/state"

// MayKeep is false only if the model of the iteration after so many will not be kept.
// Keeping one adds to what owners shuffle, so large factors wait until it can matter.
func (s Search) MayKeep(finished int) bool {
	const fewValues, lastIterations = 1 << 13, 5
	isNearLimit := finished+lastIterations >= s.MaxIterations
	return s.FactorValues <= fewValues || isNearLimit || s.Best.Exists() || s.IsDue
}

// Offer keeps an iteration's model if it is the best so far.
func (s Search) Offer(model state.Best, r Report) {
	if s.MayKeep(r.Iteration-1) && r.IsComparable && !r.IsRejected && s.isBetter(r) {
		s.Best = model
		s.Best.Objective = r.Objective
		s.Best.IsFresh = true
	}
	if s.Phase == state.Descending {
		s.Best.HasConverged = r.Converged
	}
}

// Forget gives up the best model.
func (s Search) Forget() { s.Best = state.Best{} }

func (s Search) isBetter(r Report) bool {
	switch s.Phase {
	case state.Descending:
		// Neither rounding nor an objective that is still being learned can be compared with an earlier one.
		isLower := r.Objective*r.Objective <= s.Best.Objective*s.Best.Objective+state.SquaredRounding
		return !s.Best.Exists() || isLower || r.Objective < state.ErrorResolution || r.IsLearning && !r.Rose
	case state.Proving:
		// A new component overfits until its pull has been learned.
		const learningIterations = 10
		return r.Objective < s.bar(r) && (!r.IsLearning || s.age(r) >= learningIterations)
	}
	return false
}
