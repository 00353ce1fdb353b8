package predict

import (
	"slices"

	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// evaluator returns a model's values at the cells from lo to hi. It is safe for concurrent use.
type evaluator func(columns []column, lo, hi int) []float64

func evaluatorOf(m *model.Model) evaluator {
	if m.CoreShape != nil {
		return tuckerEvaluator(m)
	}
	return func(columns []column, lo, hi int) []float64 {
		values := make([]float64, hi-lo)
		terms := slices.Clone(m.Weights)
		for i := range values {
			copy(terms, m.Weights)
			for mode, c := range columns {
				row := m.Row(mode, c.rows[lo+i])
				if row == nil {
					clear(terms)
				}
				for f, v := range row {
					terms[f] *= v
				}
			}
			for _, term := range terms {
				values[i] += term
			}
		}
		return values
	}
}

func tuckerEvaluator(m *model.Model) evaluator {
	var factors []block.Factor
	var order []int
	for mode, factor := range m.Factors {
		factors = append(factors, block.NewFactor(kernel.FromDense(factor)))
		order = append(order, mode)
	}
	return func(columns []column, lo, hi int) []float64 {
		cells := block.NewEntries(len(columns), hi-lo)
		cells.Values = cells.Values[:hi-lo]
		factors := slices.Clone(factors)
		for mode, c := range columns {
			// A factor that leaves out rows is replaced by one with a row for each cell.
			isGathered := m.Spreads[mode] != nil && lo < hi
			if isGathered {
				rows := m.Gather(mode, hi-lo, func(i int) int { return c.rows[lo+i] })
				factors[mode] = block.NewFactor(kernel.FromDense(rows))
			}
			for i, row := range c.rows[lo:hi] {
				if isGathered {
					row = i
				}
				cells.Index[mode] = append(cells.Index[mode], uint32(row))
			}
		}
		return block.TuckerValues(tucker.Core{Shape: m.CoreShape, Values: m.Weights}, factors, cells, order)
	}
}
