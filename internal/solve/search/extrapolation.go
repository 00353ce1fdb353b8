package search

import (
	"math"

	"github.com/meshntf/meshntf/internal/solve/state"
)

// Extrapolate lengthens the step while it helps, and rejects and shortens it once it does not
// (Ang, Cohen, Gillis and Hien, arXiv 2001.04321).
func Extrapolate(e *state.Extrapolation, isWorse bool) {
	const first, least, shrink, growth, ceilingGrowth = 0.5, 0.01, 1.5, 1.05, 1.01
	e.IsRejected = isWorse && e.Length > 0
	switch {
	case e.Length == 0:
		e.Length = first
		e.Ceiling = 1
	case e.IsRejected:
		e.Ceiling = e.Length
		e.Length = math.Max(e.Length/shrink, least)
	default:
		e.Length = math.Min(e.Ceiling, e.Length*growth)
		e.Ceiling = math.Min(1, e.Ceiling*ceilingGrowth)
	}
}
