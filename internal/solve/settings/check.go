package settings

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/fit"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// CheckShape refuses an order or a length outside the limits.
func CheckShape(shape []int) error {
	if len(shape) < block.MinOrder || len(shape) > block.MaxOrder {
		return fault.Invalidf("the tensor has %d modes, but must have %d to %d", len(shape), block.MinOrder, block.MaxOrder)
	}
	for mode, n := range shape {
		if n < 1 || n > block.MaxLength {
			return fault.Invalidf("mode %d has length %d, but must have 1 to %d", mode+1, n, block.MaxLength)
		}
	}
	return nil
}

// given checks the starting model against a problem.
func (s Settings) given(p fit.Problem) (state.Given, error) {
	given := state.Given{Weights: s.InitWeights, Modes: make([]bool, len(p.Shape))}
	if len(s.InitFactors) != len(p.Shape) {
		return given, fault.Invalidf("the starting model has %d modes, but the tensor has %d", len(s.InitFactors), len(p.Shape))
	}
	width := func(mode int) int { return p.Width(s.Rank, mode) }
	if err := checkValues(s.InitWeights, s.InitFactors, width); err != nil {
		return given, fault.Invalidf("the starting model: %w", err)
	}
	for mode, factor := range s.InitFactors {
		rows := 0
		switch {
		case s.InitShape != nil:
			rows = s.InitShape[mode]
		case factor != nil:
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

// checkNonNegative refuses what would make a model negative whatever the fit does.
func (s Settings) checkNonNegative(p fit.Problem) error {
	if slices.Min(s.InitWeights) < 0 {
		return fault.Invalidf("the loss %s needs a non-negative model, and the starting model has a negative weight", p.Loss)
	}
	for mode, factor := range s.InitFactors {
		if p.Fixed[mode] && mat.Min(factor) < 0 {
			return fault.Invalidf("the loss %s needs a non-negative model, and the fixed mode %d has negative values", p.Loss, mode+1)
		}
	}
	return nil
}

// CheckModel refuses factors of another rank than the weights, and values that are not finite. It passes over nil factors.
func CheckModel(weights []float64, factors []*mat.Dense) error {
	return checkValues(weights, factors, func(int) int { return len(weights) })
}

func checkValues(weights []float64, factors []*mat.Dense, width func(mode int) int) error {
	if len(weights) == 0 || slices.ContainsFunc(weights, notFinite) {
		return fault.Invalidf("it needs at least one weight, and finite ones")
	}
	return checkFactors(factors, width, "weights")
}

func notFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

// checkFactors takes the number of columns that each mode needs, and what there are so many of.
func checkFactors(factors []*mat.Dense, width func(mode int) int, what string) error {
	for mode, factor := range factors {
		if factor == nil {
			continue
		}
		rows, cols := factor.Dims()
		if cols != width(mode) {
			return fault.Invalidf("mode %d has %d columns for %d %s", mode+1, cols, width(mode), what)
		}
		for i := range rows {
			if slices.ContainsFunc(factor.RawRowView(i), notFinite) {
				return fault.Invalidf("mode %d has a value that is not finite in row %d", mode+1, i+1)
			}
		}
	}
	return nil
}
