package admm

import (
	"math"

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

// Summary is what the rest of a trial learns of a strip's update. Those of one mode add up.
type Summary struct {
	Mode, First      int
	Shared, Feasible Moments
	// Inner and Correction come from the last mode only: each component's inner product with the
	// data, and what missing cells add to the components' Gram matrix. Neither includes the weights.
	Inner      []float64
	Correction kernel.Matrix
	// These are the squared norms of the primal residual, of the change in Feasible, and of Dual.
	Primal, Step, Multiplier float64
	// Penalty is the mean ρ, the same in every strip.
	Penalty float64
	// Evidence comes only from a trial that learns its shrinkage.
	Evidence Evidence
	// Rows and Descent are the new feasible rows and minus the gradient at them. They come only while a trial leaps.
	Rows, Descent kernel.Matrix
}

func newSummary(mode, first, rank int) Summary {
	return Summary{
		Mode: mode, First: first, Shared: newMoments(rank), Feasible: newMoments(rank),
		Inner: make([]float64, rank), Correction: kernel.NewMatrix(rank, rank),
	}
}

func (s *Summary) add(other Summary) {
	s.Shared.add(other.Shared)
	s.Feasible.add(other.Feasible)
	floats.Add(s.Inner, other.Inner)
	s.Correction.Add(other.Correction)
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
		total.Rows = Stack(rows)
		total.Descent = Stack(descents)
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
