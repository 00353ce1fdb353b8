// Package settings turns a fit's options into a solver and its trials, once the tensor's shape is known.
package settings

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/fit"
	"github.com/meshntf/meshntf/internal/solve/loss"
	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/solve/structure"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// MaxRank is the highest rank.
const MaxRank = fit.MaxRank

// Settings are checked options with their defaults.
type Settings struct {
	// Common is the problem but for what depends on the tensor. Its Constraints are as the user wrote them.
	Common fit.Problem
	Loss   loss.Traits
	// Fix names the fixed modes, as the user wrote it.
	Fix    string
	Rank   int
	Seed   uint64
	Starts int
	// AddsStarts says that the fit may take more of them where they are cheap.
	AddsStarts bool
	// Exchanges is a random start's Trial.Exchanges, and WarmExchanges that of the start from a model.
	Exchanges, WarmExchanges int
	// IsWarm says that there is a starting model, with these weights and factors. If Common has a core, the weights are its values.
	IsWarm      bool
	InitWeights []float64
	InitFactors []*mat.Dense
	// InitShape, unless nil, has the lengths of that model's modes, whose factors may then leave out rows of zeros.
	InitShape []int
}

// Problem returns the problem for a tensor of this order, without its shape.
func (s Settings) Problem(order int) (fit.Problem, error) {
	p := s.Common
	p.Fixed = make([]bool, order)
	var err error
	p.Constraints, err = prox.ForModes(s.Common.Constraints, order)
	if err != nil {
		return p, err
	}
	p.Fixed, err = FixedModes(s.Fix, order)
	if err != nil {
		return p, err
	}
	return s.withCore(p)
}

// FixedModes says, for each mode, whether Options.Fix names it.
func FixedModes(fix string, order int) ([]bool, error) {
	fixed := make([]bool, order)
	fix, _ = prox.CutCore(fix)
	if fix == "" {
		return fixed, nil
	}
	modes, err := prox.ParseModes(fix, order)
	for _, mode := range modes {
		fixed[mode] = true
	}
	return fixed, err
}

// Trials returns one for each start. Their seeds count up from the given one.
func (s Settings) Trials() []state.Trial {
	trials := make([]state.Trial, s.Starts)
	for i := range trials {
		trials[i] = state.Trial{Rank: s.Rank, Seed: s.Seed + uint64(i), Warm: i == 0 && s.IsWarm, Further: i > 0, Exchanges: s.Exchanges}
		if trials[i].Warm {
			trials[i].Exchanges = s.WarmExchanges
		}
	}
	return trials
}

// TrialsOn returns them once the tensor is known.
func (s Settings) TrialsOn(solver *fit.Solver, data block.Stats) []state.Trial {
	if s.AddsStarts {
		s.Starts = solver.CheapStarts(s.Rank, data)
	}
	return s.Trials()
}

// Spares is the most columns that an exchange adds to a trial's rows.
func (s Settings) Spares() int {
	if s.Exchanges == 0 || s.Fix != "" || s.Common.Tolerance == 0 {
		return 0
	}
	return structure.MostSpares(s.Rank)
}

// Solver returns the solver for a tensor of this shape, and what the starting model gives it.
func (s Settings) Solver(shape []int) (*fit.Solver, state.Given, error) {
	if err := CheckShape(shape); err != nil {
		return nil, state.Given{}, err
	}
	problem, err := s.Problem(len(shape))
	if err != nil {
		return nil, state.Given{}, err
	}
	problem.Shape = slices.Clone(shape)
	solver, err := fit.New(problem)
	if err == nil {
		err = cmp.Or(checkCoreFits(problem), solver.CheckRank(s.Rank))
	}
	if err != nil || !s.IsWarm {
		return solver, state.Given{}, err
	}
	given, err := s.given(problem)
	if err == nil && s.Loss.NeedsPositive {
		err = s.checkNonNegative(problem)
	}
	return solver, given, err
}
