package review

import "github.com/meshntf/meshntf/internal/model/diagnose"

// SkewedCounts finds counts whose squares are dominated by few cells. It is no part of Warnings, as it concerns least squares alone.
func SkewedCounts(t Tensor) []diagnose.Warning {
	const fewestNonzeros, largestShare = 100, 0.08
	// Fourth powers are zero for what are no counts, and where an earlier release stored the blocks.
	if t.Kind.FourthPowers == 0 || t.Stats.Nonzeros < fewestNonzeros || t.Recipe.ChangesBlocks() || t.Stats.Weight > 0 {
		return nil
	}
	// This is Kish's effective sample size, with the squares for weights: n if n cells are equal and the rest are zero.
	effective := t.Stats.Energy * t.Stats.Energy / t.Kind.FourthPowers
	if effective > largestShare*float64(t.Stats.Nonzeros) {
		return nil
	}
	return warning(CodeSkewedCounts, "The values look like counts, and their sum of squares rests in effect on %.0f of the %d nonzeros, "+
		"so least squares will spend its components on the largest cells. {Options.Loss} poisson suits counts.", effective, t.Stats.Nonzeros)
}
