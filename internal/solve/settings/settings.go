// Package settings checks a fit's options, fills in their defaults, and picks among its starts.
package settings

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Model has the fields of ntf.Model.
type Model = struct {
	Weights []float64
	Factors []*mat.Dense
}

// Options has the fields of ntf.Options, which converts to it. That lets the public
// packages share this code without ntf exporting it.
type Options[M ~Model, I any] struct {
	Rank              int
	Method            string
	Constraints       []string
	Seed              uint64
	Starts            int
	Init              *M
	Fix               string
	MaxIterations     int
	Tolerance         float64
	TargetError       float64
	Penalty           float64
	PenaltyBalance    float64
	PenaltyIncrease   float64
	PenaltyDecrease   float64
	AbsoluteTolerance float64
	RelativeTolerance float64
	Threads           int
	Progress          func(I)
}

const maxStarts = 1000

// Check refuses what is wrong whatever the tensor.
func (o Options[M, I]) Check() error {
	for _, n := range []struct {
		name               string
		value, least, most float64
	}{
		{"the rank", float64(o.rank()), 1, admm.MaxRank},
		{"the number of starts", float64(o.Starts), 0, maxStarts},
		{"the iteration limit", float64(o.MaxIterations), 0, math.MaxInt32},
		{"the number of threads", float64(o.Threads), 0, 4096},
		{"the tolerance", math.Max(o.Tolerance, 0), 0, 1},
		{"the target error", o.TargetError, 0, 1},
		{"the penalty", o.Penalty, 0, 1e100},
		{"the penalty balance", cmp.Or(o.PenaltyBalance, 1), 1, 1e100},
		{"the penalty increase", cmp.Or(o.PenaltyIncrease, 1), 1, 1e100},
		{"the penalty decrease", cmp.Or(o.PenaltyDecrease, 1), 1, 1e100},
		{"the absolute tolerance", math.Max(o.AbsoluteTolerance, 0), 0, 1e100},
		{"the relative tolerance", math.Max(o.RelativeTolerance, 0), 0, 1},
	} {
		if !(n.value >= n.least && n.value <= n.most) {
			return fault.Invalidf("%s is %g, but must be from %g to %g", n.name, n.value, n.least, n.most)
		}
	}
	if o.Method != "" && o.Method != admm.AOADMM && o.Method != admm.ADMoM {
		return fault.Invalidf("unknown method %q; use %s or %s", o.Method, admm.AOADMM, admm.ADMoM)
	}
	paperOnly := []float64{o.Penalty, o.PenaltyBalance, o.PenaltyIncrease, o.PenaltyDecrease, o.AbsoluteTolerance, o.RelativeTolerance}
	if o.Method != admm.ADMoM && cmp.Or(paperOnly...) != 0 {
		return fault.Invalidf("penalties and absolute and relative tolerances are settings of the method %s only", admm.ADMoM)
	}
	if o.Fix != "" && o.Init == nil {
		return fault.Invalidf("fixed modes need a starting model (--init) to take their factors from")
	}
	if o.Init != nil && len(Model(*o.Init).Weights) != o.rank() {
		return fault.Invalidf("the starting model has rank %d, not %d", len(Model(*o.Init).Weights), o.Rank)
	}
	return nil
}

func (o Options[M, I]) rank() int {
	if o.Rank == 0 && o.Init != nil {
		return len(Model(*o.Init).Weights)
	}
	return o.Rank
}

// Problem fills in the defaults for a tensor of this order, and leaves the shape to the caller.
func (o Options[M, I]) Problem(order int) (admm.Problem, error) {
	if err := o.Check(); err != nil {
		return admm.Problem{}, err
	}
	p := admm.Problem{
		Method: cmp.Or(o.Method, admm.AOADMM), Fixed: make([]bool, order), TargetError: o.TargetError,
		MaxIterations: cmp.Or(o.MaxIterations, 1000), Tolerance: math.Max(0, cmp.Or(o.Tolerance, 1e-5)),
	}
	if p.Method == admm.ADMoM {
		tolerance := cmp.Or(o.Tolerance, 1e-4)
		p.MaxIterations, p.Tolerance = cmp.Or(o.MaxIterations, 400), math.Max(0, tolerance)
		p.Paper = admm.Paper{
			Penalty: cmp.Or(o.Penalty, 1), Balance: cmp.Or(o.PenaltyBalance, 8),
			Increase: cmp.Or(o.PenaltyIncrease, 4), Decrease: cmp.Or(o.PenaltyDecrease, 2),
			AbsoluteTolerance: math.Max(0, cmp.Or(o.AbsoluteTolerance, tolerance)),
			RelativeTolerance: math.Max(0, cmp.Or(o.RelativeTolerance, tolerance)),
		}
	}
	var err error
	if p.Constraints, err = prox.ForModes(o.Constraints, order); err != nil || o.Fix == "" {
		return p, err
	}
	fixed, err := prox.ParseModes(o.Fix, order)
	for _, mode := range fixed {
		p.Fixed[mode] = true
	}
	return p, err
}

// Trials returns the starts, whose seeds count up from the given one.
func (o Options[M, I]) Trials() []admm.Trial {
	starts := cmp.Or(o.Starts, 1)
	if o.Starts == 0 && o.Method == admm.ADMoM && o.Init == nil && o.Tolerance >= 0 {
		starts = 10
	}
	trials := make([]admm.Trial, starts)
	for i := range trials {
		trials[i] = admm.Trial{Rank: o.rank(), Seed: o.Seed + uint64(i), Warm: i == 0 && o.Init != nil}
	}
	return trials
}

// Resolve returns the solver for a tensor of this shape, and what the starting model gives it.
func (o Options[M, I]) Resolve(shape []int) (*admm.Solver, admm.Given, error) {
	if err := CheckShape(shape); err != nil {
		return nil, admm.Given{}, err
	}
	problem, err := o.Problem(len(shape))
	if err != nil {
		return nil, admm.Given{}, err
	}
	problem.Shape = slices.Clone(shape)
	solver, err := admm.New(problem)
	if err == nil {
		err = solver.CheckRank(o.rank())
	}
	if err != nil || o.Init == nil {
		return solver, admm.Given{}, err
	}
	given, err := givenBy(Model(*o.Init), problem)
	return solver, given, err
}

// CheckShape refuses an order or a length outside the limits.
func CheckShape(shape []int) error {
	if len(shape) < input.MinOrder || len(shape) > input.MaxOrder {
		return fault.Invalidf("the tensor has %d modes, but must have %d to %d", len(shape), input.MinOrder, input.MaxOrder)
	}
	for mode, n := range shape {
		if n < 1 || n > input.MaxLength {
			return fault.Invalidf("mode %d has length %d, but must have 1 to %d", mode+1, n, input.MaxLength)
		}
	}
	return nil
}

func givenBy(m Model, p admm.Problem) (admm.Given, error) {
	given := admm.Given{Weights: m.Weights, Modes: make([]bool, len(p.Shape))}
	if len(m.Factors) != len(p.Shape) {
		return given, fault.Invalidf("the starting model has %d modes, but the tensor has %d", len(m.Factors), len(p.Shape))
	}
	if err := CheckModel(m); err != nil {
		return given, fault.Invalidf("the starting model: %w", err)
	}
	for mode, factor := range m.Factors {
		rows := 0
		if factor != nil {
			rows, _ = factor.Dims()
		}
		given.Modes[mode] = rows == p.Shape[mode]
		// Beside fixed modes, a free one may hold new samples.
		isNew := !p.Fixed[mode] && (factor == nil || slices.Contains(p.Fixed, true))
		if !given.Modes[mode] && !isNew {
			return given, fault.Invalidf("mode %d has %d rows in the starting model, but %d in the tensor", mode+1, rows, p.Shape[mode])
		}
	}
	return given, nil
}

// CheckModel refuses factors of another rank than the weights, and values that are not finite. It passes over nil factors.
func CheckModel(m Model) error {
	notFinite := func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }
	if len(m.Weights) == 0 || slices.ContainsFunc(m.Weights, notFinite) {
		return fault.Invalidf("it needs at least one weight, and finite ones")
	}
	for mode, factor := range m.Factors {
		if factor == nil {
			continue
		}
		rows, cols := factor.Dims()
		if cols != len(m.Weights) {
			return fault.Invalidf("mode %d has %d columns for %d weights", mode+1, cols, len(m.Weights))
		}
		for i := range rows {
			if slices.ContainsFunc(factor.RawRowView(i), notFinite) {
				return fault.Invalidf("mode %d has a value that is not finite in row %d", mode+1, i+1)
			}
		}
	}
	return nil
}
