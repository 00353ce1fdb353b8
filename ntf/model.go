package ntf

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/solve/settings"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Model is a sum of components, each a weight times the outer product of one column of every factor.
//
// In a fitted model, components are sorted by weight and columns have unit norm, except
// where that would break a constraint or change a fixed mode.
type Model struct {
	Weights []float64
	// Factors has, for each mode, a matrix with a row an index and a column a component.
	Factors []*mat.Dense
}

// At returns the model's value at one cell. It panics if index is not one.
func (m *Model) At(index ...int) float64 {
	if len(index) != len(m.Factors) {
		panic("ntf: Model.At needs one index a mode")
	}
	var sum float64
	for f, term := range m.Weights {
		for mode, factor := range m.Factors {
			term *= factor.At(index[mode], f)
		}
		sum += term
	}
	return sum
}

// RelativeError returns ‖x − m‖/‖x‖ over the observed cells of x.
func RelativeError(x *Tensor, m *Model) (float64, error) {
	rows, err := m.rowsFor(x)
	if err != nil {
		return 0, err
	}
	residual, _ := x.block().Score(m.Weights, rows, 0)
	return math.Sqrt(residual / x.block().Energy), nil
}

// CoreConsistency returns CORCONDIA (Bro and Kiers, 2003) in percent: near 100 if the components
// need no interactions to explain x, and low or negative if there are too many of them.
// It does not depend on how columns are scaled. It needs a tensor without missing cells.
func CoreConsistency(x *Tensor, m *Model) (float64, error) {
	rows, err := m.rowsFor(x)
	switch {
	case err != nil:
		return 0, err
	case x.block().Missing > 0:
		return 0, fault.Invalidf("core consistency is not defined with missing cells")
	case !diagnose.CoreFits(len(m.Weights), len(rows)):
		return 0, fault.Invalidf("a core of rank %d in %d modes is too large", len(m.Weights), len(rows))
	}
	projected := x.block().Project(block.NewFactors(rows), new(block.TuckerMemo), 0)
	return diagnose.CoreConsistency(projected.Values, m.grams(), m.Weights), nil
}

func (m *Model) rowsFor(x *Tensor) ([]kernel.Matrix, error) {
	if err := settings.CheckModel(m.Weights, m.Factors); err != nil {
		return nil, fault.Invalidf("the model: %w", err)
	}
	return rowsFor(x, m.Factors)
}

func rowsFor(x *Tensor, factors []*mat.Dense) ([]kernel.Matrix, error) {
	var rows []kernel.Matrix
	var shape []int
	for _, factor := range factors {
		if factor != nil {
			rows = append(rows, kernel.FromDense(factor))
			shape = append(shape, factor.RawMatrix().Rows)
		}
	}
	if len(rows) != len(factors) || !slices.Equal(shape, x.block().Shape) {
		return nil, fault.Invalidf("the model has shape %v, but the tensor %v", shape, x.block().Shape)
	}
	return rows, nil
}
