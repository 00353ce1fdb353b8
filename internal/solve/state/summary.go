package state

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// ErrorTerms are each component's inner product with the data, and what missing cells add to the
// components' Gram matrix. Neither includes the weights.
type ErrorTerms struct {
	Inner      []float64
	Correction kernel.Matrix
}

func newErrorTerms(rank int) ErrorTerms {
	return ErrorTerms{make([]float64, rank), kernel.NewMatrix(rank, rank)}
}

func (e ErrorTerms) addTerms(other ErrorTerms) {
	floats.Add(e.Inner, other.Inner)
	e.Correction.Add(other.Correction)
}

// Evidence has, for each column, the sums over a factor's rows from which its Pull is estimated.
type Evidence struct {
	Rows float64
	// With a an entry and v its exposure, these add up a, a²/v and v.
	Sums, Squares, Exposure []float64
	// Determined adds up how far the data and not the pull decides an entry, from 0 to 1.
	Determined []float64
	// With s how well the observed cells see an entry, from 0 to 1, these add up s, s·a and s·a².
	Seen, SeenSums, SeenSquares []float64
}

func (e *Evidence) sums() [7]*[]float64 {
	return [7]*[]float64{&e.Sums, &e.Squares, &e.Exposure, &e.Determined, &e.Seen, &e.SeenSums, &e.SeenSquares}
}

// Reserve makes the sums if there are none.
func (e *Evidence) Reserve(width int) {
	for _, sums := range e.sums() {
		if *sums == nil {
			*sums = make([]float64, width)
		}
	}
}

func (e *Evidence) add(other Evidence) {
	if other.Rows == 0 {
		return
	}
	e.Reserve(len(other.Sums))
	e.Rows += other.Rows
	for k, sums := range e.sums() {
		floats.Add(*sums, *other.sums()[k])
	}
}

// CoreFit is a core after its update, and the squared residual of the model that it completes.
type CoreFit struct {
	Values   []float64
	Residual float64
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
	// Roots is the Gram matrix of the rows' square roots. It comes only while a positive model's components compete.
	Roots kernel.Matrix
	// These are the squared norms of the primal residual, of the change in Feasible, and of Dual.
	Primal, Step, Multiplier float64
	// Penalty is the mean ρ, the same in every strip.
	Penalty float64
	// Evidence comes only from a trial that learns its shrinkage.
	Evidence Evidence
	// Rows and Descent are the new feasible rows and minus the gradient at them. They come only while a trial takes Gauss-Newton steps.
	Rows, Descent kernel.Matrix
	// Core is all that the update of a Tucker model's core gives.
	Core CoreFit
}

// NewSummary returns zeros for a mode's rows from first on.
func NewSummary(mode, first, rank int) Summary {
	return Summary{Mode: mode, First: first, Shared: NewMoments(rank), Feasible: NewMoments(rank), ErrorTerms: newErrorTerms(rank)}
}

// PlainTerms returns Plain, which it makes if there is none.
func (s *Summary) PlainTerms() ErrorTerms {
	if s.Plain == nil {
		terms := newErrorTerms(len(s.Inner))
		s.Plain = &terms
	}
	return *s.Plain
}

// RootsGram returns Roots, which it makes if there is none.
func (s *Summary) RootsGram() kernel.Matrix {
	if s.Roots.Data == nil {
		s.Roots = kernel.NewMatrix(len(s.Inner), len(s.Inner))
	}
	return s.Roots
}

// AddMeasures adds a block's.
func (s *Summary) AddMeasures(measures []float64) {
	switch {
	case len(measures) == 0:
	case len(s.Measures) == 0:
		s.Measures = slices.Clone(measures)
	default:
		floats.Add(s.Measures, measures)
	}
}

// Add adds the sums of other rows.
func (s *Summary) Add(other Summary) {
	s.Shared.add(other.Shared)
	s.Feasible.add(other.Feasible)
	s.addTerms(other.ErrorTerms)
	if other.Plain != nil {
		s.PlainTerms().addTerms(*other.Plain)
	}
	s.AddMeasures(other.Measures)
	s.Fall += other.Fall
	if other.Roots.Data != nil {
		s.RootsGram().Add(other.Roots)
	}
	s.Primal += other.Primal
	s.Step += other.Step
	s.Multiplier += other.Multiplier
	s.Penalty = other.Penalty
	s.Evidence.add(other.Evidence)
}

// Clear zeroes what a tile adds to, and keeps the memory.
func (s *Summary) Clear() {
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
	total := NewSummary(summaries[0].Mode, 0, len(summaries[0].Inner))
	var rows, descents []kernel.Matrix
	for _, summary := range summaries {
		total.Add(summary)
		rows = append(rows, summary.Rows)
		descents = append(descents, summary.Descent)
	}
	if rows[0].Data != nil {
		total.Rows = kernel.Stack(rows)
		total.Descent = kernel.Stack(descents)
	}
	return total
}

// ByMode places each mode's total at that mode. A mode without one stays nil.
func ByMode(totals []Summary, order int) []*Summary {
	placed := make([]*Summary, order)
	for i, total := range totals {
		placed[total.Mode] = &totals[i]
	}
	return placed
}
