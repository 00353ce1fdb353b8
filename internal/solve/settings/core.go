package settings

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/fit"
	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/solve/structure"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

// CheckCore refuses a core's shape that is outside the limits.
func CheckCore(shape []int) error {
	switch {
	case len(shape) < block.MinOrder || len(shape) > block.MaxOrder:
		return fault.Invalidf("{Options.Core} needs a size for each mode, of which there are %d to %d, such as 8x8x6", block.MinOrder, block.MaxOrder)
	case slices.Min(shape) < 1 || slices.Max(shape) > MaxRank:
		return fault.Invalidf("{Options.Core} is %s, but each size must be from 1 to %d", mesh.Format(shape), MaxRank)
	case block.Cells(shape) > structure.MaxCore:
		return fault.Invalidf("{Options.Core} is %s, which has %.0f values, but a core can have at most %d", mesh.Format(shape), block.Cells(shape), structure.MaxCore)
	}
	return nil
}

// CheckTucker is CheckModel for a Tucker model, whose weights are the values of a core of this shape.
func CheckTucker(weights []float64, factors []*mat.Dense, shape []int) error {
	switch {
	case len(shape) == 0 || slices.Min(shape) < 1 || float64(len(weights)) != block.Cells(shape):
		return fault.Invalidf("its core has %d values for the shape %v", len(weights), shape)
	case len(factors) != len(shape):
		return fault.Invalidf("it has %d factors for a core of %d modes", len(factors), len(shape))
	case slices.ContainsFunc(weights, notFinite):
		return fault.Invalidf("its core has a value that is not finite")
	}
	return checkFactors(factors, func(mode int) int { return shape[mode] }, "slices of the core")
}

// withCore completes a problem with the constraint of its core, and whether that is fixed.
func (s Settings) withCore(p fit.Problem) (_ fit.Problem, err error) {
	_, p.IsCoreFixed = prox.CutCore(s.Fix)
	switch {
	case p.Core == nil && p.IsCoreFixed:
		return p, fault.Invalidf("{Options.Fix} names the core, which only a Tucker model ({Options.Core}) has")
	case p.Core == nil && slices.ContainsFunc(s.Common.Constraints, prox.NamesCore):
		return p, fault.Invalidf("{Options.Constraints} names the core, which only a Tucker model ({Options.Core}) has")
	case p.Core == nil:
		return p, nil
	case len(p.Core) != len(p.Fixed):
		return p, fault.Invalidf("{Options.Core} is %s, with %d modes, but the tensor has %d", mesh.Format(p.Core), len(p.Core), len(p.Fixed))
	}
	p.CoreConstraint, err = prox.ForCore(s.Common.Constraints, p.Constraints)
	return p, err
}

// checkCoreFits refuses a core that is longer than the tensor. Beside a fixed core, a few new samples may be fitted.
func checkCoreFits(p fit.Problem) error {
	for mode, width := range p.Core {
		if width > p.Shape[mode] && !p.Fixed[mode] && !p.IsCoreFixed {
			return fault.Invalidf("{Options.Core} is %s, but mode %d has only %d rows; a core cannot be longer than the tensor, unless {Options.Fix} names core",
				mesh.Format(p.Core), mode+1, p.Shape[mode])
		}
	}
	return nil
}
