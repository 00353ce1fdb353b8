package ntf

import (
	"slices"

	"github.com/meshntf/meshntf/internal/solve/loss"
	"github.com/meshntf/meshntf/internal/solve/settings"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// withCore checks the options of a Tucker model, and puts them as the solver takes them:
// the rank is the core's longest side, and the weights of Init are the core's values.
func (o Options) withCore() (Options, error) {
	if o.Core == nil && o.InitTucker == nil {
		return o, nil
	}
	if err := o.checkCoreCombinations(); err != nil {
		return o, err
	}
	if o.Core == nil {
		o.Core = o.InitTucker.CoreShape
	}
	if err := settings.CheckCore(o.Core); err != nil {
		return o, err
	}
	o.Core = slices.Clone(o.Core)
	o.Rank = slices.Max(o.Core)
	o.Exchanges = -1
	switch {
	case o.InitTucker != nil && !slices.Equal(o.InitTucker.CoreShape, o.Core):
		return o, fault.Invalidf("the starting model has a core of %s, not %s", mesh.Format(o.InitTucker.CoreShape), mesh.Format(o.Core))
	case o.InitTucker != nil:
		if err := settings.CheckTucker(o.InitTucker.Core, o.InitTucker.Factors, o.Core); err != nil {
			return o, fault.Invalidf("the starting model: %w", err)
		}
		o.Init = &Model{Weights: o.InitTucker.Core, Factors: o.InitTucker.Factors}
	case o.Init != nil:
		diagonal := slices.Repeat([]int{len(o.Init.Weights)}, len(o.Init.Factors))
		if !slices.Equal(diagonal, o.Core) {
			return o, fault.Invalidf("the starting model is a CP model, which can start a core of %s, but not %s", mesh.Format(diagonal), mesh.Format(o.Core))
		}
		o.Init = &Model{Weights: tucker.Diagonal(o.Init.Weights, len(o.Core)).Values, Factors: o.Init.Factors}
	}
	return o, nil
}

// checkCoreCombinations refuses what does not apply to a Tucker model.
func (o Options) checkCoreCombinations() error {
	switch {
	case o.Rank != 0 && o.Core == nil:
		return fault.Invalidf("the starting model is a Tucker model, which has a core and no {Options.Rank}")
	case o.Rank != 0:
		return fault.Invalidf("{Options.Rank} asks for a CP model and {Options.Core} for a Tucker model; give one of them")
	case o.Init != nil && o.InitTucker != nil:
		return fault.Invalidf("there can be one starting model only: {Options.Init} or {Options.InitTucker}")
	case o.Method == ADMoM:
		return fault.Invalidf("the method %s fits CP models only; leave out {Options.Method} to fit {Options.Core}", ADMoM)
	case o.Loss != "" && o.Loss != loss.Squared:
		return fault.Invalidf("{Options.Loss} is %q, but a Tucker model ({Options.Core}) takes least squares only", o.Loss)
	case o.Exchanges > 0:
		return fault.Invalidf("{Options.Exchanges} replaces the components of a CP model, and does not apply to {Options.Core}")
	}
	return nil
}
