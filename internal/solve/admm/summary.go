package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Moments are the sums over a factor's rows that other modes need.
type Moments struct {
	Gram kernel.Matrix
	// L1 and Roughness are each column's absolute sum and squared differences, or zeros if no regularizer needs them.
	L1, Roughness []float64
}

func newMoments(rank int) Moments {
	return Moments{kernel.NewMatrix(rank, rank), make([]float64, rank), make([]float64, rank)}
}

func (m Moments) add(other Moments) {
	m.Gram.Add(other.Gram)
	floats.Add(m.L1, other.L1)
	floats.Add(m.Roughness, other.Roughness)
}

func (m Moments) columnNorm(f int) float64 { return math.Sqrt(m.Gram.Row(f)[f]) }

func (m Moments) norm() float64 { return math.Sqrt(trace(m.Gram)) }

func trace(m kernel.Matrix) (sum float64) {
	for f := range m.Rows {
		sum += m.Row(f)[f]
	}
	return sum
}

// ErrorTerms are each component's inner product with the data, and what missing cells add to the
// components' Gram matrix. Neither includes the weights.
type ErrorTerms struct {
	Inner      []float64
	Correction kernel.Matrix
}

func newErrorTerms(rank int) ErrorTerms {
	return ErrorTerms{make([]float64, rank), kernel.NewMatrix(rank, rank)}
}

func (e ErrorTerms) add(other ErrorTerms) {
	floats.Add(e.Inner, other.Inner)
	e.Correction.Add(other.Correction)
}

// Summary is what the rest of a trial learns of a strip's update. Those of one mode add up.
type Summary struct {
	Mode, First      int
	Shared, Feasible Moments
	// These come from the last mode only. Under a loss that sweeps, ErrorTerms are those of its quadratic, and Plain those of
	// least squares. Measures are then the blocks' from before the update, and Fall is the least that it has gained since.
	ErrorTerms
	Plain    *ErrorTerms
	Measures []float64
	Fall     float64
	// Roots is the Gram matrix of the rows' square roots. It comes only while Poisson's components compete.
	Roots kernel.Matrix
	// These are the squared norms of the primal residual, of the change in Feasible, and of Dual.
	Primal, Step, Multiplier float64
	// Penalty is the mean ρ, the same in every strip.
	Penalty float64
	// Evidence comes only from a trial that learns its shrinkage.
	Evidence Evidence
	// Rows and Descent are the new feasible rows and minus the gradient at them. They come only while a trial leaps.
	Rows, Descent kernel.Matrix
	// Core is all that the update of a Tucker model's core gives.
	Core CoreFit
}

func newSummary(mode, first, rank int) Summary {
	return Summary{Mode: mode, First: first, Shared: newMoments(rank), Feasible: newMoments(rank), ErrorTerms: newErrorTerms(rank)}
}

// plainTerms returns Plain, which it makes if there is none.
func (s *Summary) plainTerms() ErrorTerms {
	if s.Plain == nil {
		terms := newErrorTerms(len(s.Inner))
		s.Plain = &terms
	}
	return *s.Plain
}

// roots returns Roots, which it makes if there is none.
func (s *Summary) roots() kernel.Matrix {
	if s.Roots.Data == nil {
		s.Roots = kernel.NewMatrix(len(s.Inner), len(s.Inner))
	}
	return s.Roots
}

func (s *Summary) addMeasures(measures []float64) {
	switch {
	case len(measures) == 0:
	case len(s.Measures) == 0:
		s.Measures = slices.Clone(measures)
	default:
		floats.Add(s.Measures, measures)
	}
}

func (s *Summary) add(other Summary) {
	s.Shared.add(other.Shared)
	s.Feasible.add(other.Feasible)
	s.ErrorTerms.add(other.ErrorTerms)
	if other.Plain != nil {
		s.plainTerms().add(*other.Plain)
	}
	s.addMeasures(other.Measures)
	s.Fall += other.Fall
	if other.Roots.Data != nil {
		s.roots().Add(other.Roots)
	}
	s.Primal += other.Primal
	s.Step += other.Step
	s.Multiplier += other.Multiplier
	s.Penalty = other.Penalty
	s.Evidence.add(other.Evidence)
}

func (s *Summary) clear() {
	for _, sums := range [][]float64{
		s.Shared.Gram.Data, s.Shared.L1, s.Shared.Roughness, s.Feasible.Gram.Data, s.Feasible.L1, s.Feasible.Roughness, s.Inner, s.Correction.Data,
	} {
		clear(sums)
	}
	s.Plain = nil
	s.Roots = kernel.Matrix{}
	s.Fall = 0
	s.Primal = 0
	s.Step = 0
	s.Multiplier = 0
	s.Evidence = Evidence{}
}

// Total adds up the summaries of one mode, which are in order of rows.
func Total(summaries []Summary) Summary {
	if len(summaries) == 1 {
		return summaries[0]
	}
	total := newSummary(summaries[0].Mode, 0, len(summaries[0].Inner))
	var rows, descents []kernel.Matrix
	for _, summary := range summaries {
		total.add(summary)
		rows = append(rows, summary.Rows)
		descents = append(descents, summary.Descent)
	}
	if rows[0].Data != nil {
		total.Rows = kernel.Stack(rows)
		total.Descent = kernel.Stack(descents)
	}
	return total
}

// byMode places each mode's total at that mode. A mode without one stays nil.
func byMode(totals []Summary, order int) []*Summary {
	placed := make([]*Summary, order)
	for i, total := range totals {
		placed[total.Mode] = &totals[i]
	}
	return placed
}
