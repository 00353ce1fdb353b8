package fit

import (
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func (s *Solver) scoresFeasible(mode int) bool { return s.method.ScoresFeasible(mode == s.lastMode()) }
func (s *Solver) endsFeasible(mode int) bool   { return s.method.EndsFeasible(mode == s.lastMode()) }

// FallsBack says that, after Advance, a free mode gives up its leading rows for its feasible ones.
func (s *Solver) FallsBack(c state.Control, mode int) bool {
	if c.Status == state.Running {
		return c.Extrapolation.IsRejected
	}
	return c.Status == state.Diverged || c.Search.Best.IsEarlier() || s.endsFeasible(mode)
}

// MayFallBack says that rows just updated may fall back while the trial goes on.
func (s *Solver) MayFallBack(r state.Rows) bool {
	return s.method.Traits().Improves && r.Leading.Data != nil
}

// NeedsLeading says that the model of the iteration that starts from c may be kept or be the last, and has a mode's leading rows.
// A local loss also steps from them.
func (s *Solver) NeedsLeading(c state.Control, mode int) bool {
	if s.SharesOwnRows() {
		return true
	}
	mayStop := s.method.MayStop(c.Method) || s.TargetError > 0 || c.Iteration+1 >= s.MaxIterations
	mayKeep := s.method.Traits().Improves && s.search(&c).MayKeep(c.Iteration)
	return (mayStop || mayKeep) && !s.endsFeasible(mode)
}

// Settle returns a row block as the control state from Advance wants it.
func (s *Solver) Settle(c state.Control, r state.Rows) state.Rows {
	if s.Fixed[r.Mode] {
		return r
	}
	if s.FallsBack(c, r.Mode) {
		bulk.Recycle(r.Leading.Data)
		r.Leading = kernel.Matrix{}
	}
	if c.Status == state.Running {
		return r
	}
	final := state.Rows{Mode: r.Mode, First: r.First, Feasible: r.Shared()}
	if c.Search.Best.IsEarlier() {
		final.Feasible = r.Best
	}
	if c.Status != state.Diverged {
		s.method.Conclude(s.modes.Ops[r.Mode], final.Feasible)
	}
	return final
}
