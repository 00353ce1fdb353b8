package reader

import (
	"slices"

	"github.com/meshntf/meshntf/internal/format/input"
)

// withoutTotals returns an emit that first takes the entries with some labels out of a chunk.
func withoutTotals(totals []string, emit func(*input.Chunk) error) func(*input.Chunk) error {
	if len(totals) == 0 || slices.Contains(totals, input.NoTotals) {
		return emit
	}
	return func(c *input.Chunk) error {
		isTotal := make([]bool, len(c.Values))
		for mode, labels := range c.Labels {
			for i, label := range c.Index[mode] {
				isTotal[i] = isTotal[i] || slices.Contains(totals, labels[label])
			}
		}
		c.Values = without(c.Values, isTotal)
		c.Weights = without(c.Weights, isTotal)
		// A label that only the totals had must not become a row.
		for mode, labels := range c.Labels {
			var kept input.Numbering
			c.Index[mode] = without(c.Index[mode], isTotal)
			for i, label := range c.Index[mode] {
				c.Index[mode][i] = kept.Number(labels[label])
			}
			c.Labels[mode] = kept.Labels
		}
		return emit(c)
	}
}

func without[T any](all []T, isLeftOut []bool) []T {
	kept := all[:0]
	for i, x := range all {
		if !isLeftOut[i] {
			kept = append(kept, x)
		}
	}
	return kept
}
