package admm

import (
	"cmp"
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

// MaxRank bounds the rank; the solves cost its cube.
const MaxRank = 1024

// Problem is what the trials of a fit have in common. It travels to workers as JSON, and an unfinished
// run stores it. So the zero value of a new field must mean what happened before the field existed.
type Problem struct {
	Shape       []int    `json:"shape"`
	Method      string   `json:"method"`
	Constraints []string `json:"constraints"` // a spec a mode
	Fixed       []bool   `json:"fixed"`
	// MaxIterations ends a trial. Tolerance and TargetError end it sooner, unless they are zero.
	MaxIterations int     `json:"max_iterations"`
	Tolerance     float64 `json:"tolerance"`
	TargetError   float64 `json:"target_error"`
	Paper         Paper   `json:"paper"`
	// Initialization says which openings a trial may take.
	Initialization Initialization `json:"initialization,omitempty"`
	// Shrinks pulls rows towards their mode's mean if cells are missing.
	Shrinks bool `json:"shrinks,omitempty"`
	// Loss is a LossTraits.Spec, or empty for least squares.
	Loss string `json:"loss,omitempty"`
	// Core is the shape of a Tucker model's core, or nil for a CP model.
	Core           []int  `json:"core,omitempty"`
	CoreConstraint string `json:"core_constraint,omitempty"`
	IsCoreFixed    bool   `json:"core_fixed,omitempty"`
}

// Trial is one run from one start.
type Trial struct {
	// Rank is, for a Tucker model, the most columns that a factor has.
	Rank int    `json:"rank"`
	Seed uint64 `json:"seed"`
	// Warm starts from the given model. Other trials take only its fixed modes.
	Warm bool `json:"warm,omitempty"`
	// HoldOut hides some cells from the fit and scores the model on those.
	HoldOut bool `json:"hold_out,omitempty"`
	// Further marks a start after the first. It stays random, so that the starts are independent.
	Further bool `json:"further,omitempty"`
	// Exchanges is the number of failed exchanges in a row that ends the search for better components.
	Exchanges int `json:"exchanges,omitempty"`
}

// Solver has the steps of a Problem. It is safe for concurrent use.
type Solver struct {
	Problem
	// FreeModes are updated in this order. Updates has them too, and then one past the last mode if there is a core.
	FreeModes, Updates []int
	// Strips cut each factor into the runs of rows that get a Summary each. They alone fix the
	// order of sums, so a result does not depend on how many strips one call is given.
	Strips mesh.Mesh

	method    method
	loss      loss
	model     model
	operators []*prox.Operator
	// carrier is the first free mode whose constraint lets it hold the model's scale, or -1.
	carrier int
	// isOnCore marks the iterations on a compressed tensor. They are so cheap that neither leaps nor exchanges pay.
	isOnCore bool
}

// New checks a problem's method and constraints. Each factor is one strip.
func New(p Problem) (*Solver, error) {
	chosen, err := methodNamed(p.Method)
	if err != nil {
		return nil, err
	}
	s := &Solver{Problem: p, Strips: mesh.Whole(p.Shape), model: cp{}, carrier: -1}
	s.loss, err = lossNamed(p.Loss)
	if err != nil {
		return nil, err
	}
	for mode, spec := range p.Constraints {
		op, err := prox.Parse(spec)
		if err != nil {
			return nil, err
		}
		s.operators = append(s.operators, op)
		if p.Fixed[mode] {
			continue
		}
		s.FreeModes = append(s.FreeModes, mode)
		if op.ScaleFree && s.carrier < 0 {
			s.carrier = mode
		}
	}
	s.Updates = s.FreeModes
	if p.IsTucker() {
		if err := s.useCore(); err != nil {
			return nil, err
		}
	}
	if len(s.FreeModes) == 0 && !s.fitsCore() {
		return nil, fault.Invalidf("every mode is fixed, so there is nothing to fit")
	}
	s.method = chosen.suited(s)
	return s, s.loss.check(s)
}

// CheckRank refuses a rank at which a constraint cannot be met.
func (s *Solver) CheckRank(rank int) error {
	for _, mode := range s.FreeModes {
		if err := s.operators[mode].Check(s.Shape[mode], s.model.width(rank, mode)); err != nil {
			return fault.Invalidf("mode %d: %w", mode+1, err)
		}
	}
	return nil
}

// CheckData refuses a tensor that has no relative error, one that floats cannot hold, and one that does not suit the loss.
// hasNegative counts only for a loss that NeedsPositive.
func (s *Solver) CheckData(data block.Stats, hasNegative bool) error {
	const widest = 1e100
	norm := math.Sqrt(data.Energy)
	switch {
	case data.Observed == 0:
		return fault.Invalidf("every cell of the tensor is missing, so there is nothing to fit")
	case data.Nonzeros == 0:
		return fault.Invalidf("the tensor is all zeros, so there is nothing to fit")
	case !(norm < widest && norm > 1/widest):
		return fault.Invalidf("the tensor's norm is outside %g to %g; rescale its values", 1/widest, widest)
	case data.Weight > 0 && s.loss.traits().Sweeps:
		return fault.Invalidf("weights go with least squares only, not with the loss %s", s.loss.traits().Name)
	case data.Weight > 0 && !s.method.traits().Improves:
		return fault.Invalidf("weights need the method %s; %s is plain least squares, as in its paper", AOADMM, s.Method)
	}
	return cmp.Or(CheckCore(s.Core, data), s.lossFor(data).checkData(data, hasNegative))
}

// NeedsWholeFactor says that a mode's constraint couples its rows, which must then be one strip.
func (s *Solver) NeedsWholeFactor(mode int) bool {
	return !s.Fixed[mode] && s.operators[mode].CouplesRows
}

func (s *Solver) lastMode() int { return s.Updates[len(s.Updates)-1] }

// fitsWeights says that the constraints pin the scale of every factor, which leaves it to the weights.
func (s *Solver) fitsWeights() bool { return s.carrier < 0 && !slices.Contains(s.Fixed, true) }
