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
				for f, v := range m.Factors[mode].RawRowView(c.rows[lo+i]) {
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
		for mode, c := range columns {
			for _, row := range c.rows[lo:hi] {
				cells.Index[mode] = append(cells.Index[mode], uint32(row))
			}
		}
		return block.TuckerValues(tucker.Core{Shape: m.CoreShape, Values: m.Weights}, factors, cells, order)
	}
}
