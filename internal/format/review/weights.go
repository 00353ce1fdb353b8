package review

import "github.com/meshntf/meshntf/internal/model/diagnose"

// unweightedZeros finds the zeros of a sparse tensor that were given no weight.
func (t Tensor) unweightedZeros() []diagnose.Warning {
	if t.Stats.Unweighted == 0 {
		return nil
	}
	return warning(CodeUnweightedZeros, "%.15g of the cells are zeros without a weight, and count with weight 1, so the scale of the other weights matters. "+
		"If the cells that the input does not list were not measured, give {Options.UnlistedMissing}.", t.Stats.Unweighted)
}
