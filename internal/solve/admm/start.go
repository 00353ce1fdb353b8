package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Given is what a starting model says about a trial, apart from its rows.
type Given struct {
	Weights []float64 `json:"weights"`
	// Modes says for which modes it has rows.
	Modes []bool `json:"modes"`
}

// Takes says whether a trial starts from the given rows of a mode.
func (s *Solver) Takes(t Trial, given Given, mode int) bool {
	return given.Modes != nil && given.Modes[mode] && (t.Warm || s.Fixed[mode])
}

// Start returns the first state of a mode's rows from first to end, and a summary of each strip. They are a
// copy of givenRows if the trial Takes those, else uniform numbers that follow from the seed, the mode and the row.
func (s *Solver) Start(t Trial, given Given, mode, first, end int, givenRows kernel.Matrix) (Rows, []Summary) {
	r := Rows{Mode: mode, First: first}
	isGiven := s.Takes(t, given, mode)
	if isGiven {
		r.Feasible = givenRows.Clone()
	} else {
		r.Feasible = uniform(draw.Key(t.Seed).With(mode), first, end-first, s.model.width(t.Rank, mode))
	}
	if isGiven && mode == s.carrier {
		weights := s.model.columnWeights(given.Weights, mode)
		for i := range r.Feasible.Rows {
			floats.Mul(r.Feasible.Row(i), weights)
		}
	}
	if !s.Fixed[mode] {
		r = s.method.start(s.operators[mode], r, isGiven)
	}
	return r, s.summarize(r)
}

// summarize returns a summary of each strip of rows that no update made.
func (s *Solver) summarize(r Rows) (summaries []Summary) {
	for lo, hi := range s.Strips.SpansWithin(r.Mode, r.First, r.End()) {
		summary := newSummary(r.Mode, lo, r.Feasible.Cols)
		s.measure(r.Mode, r.Slice(lo, hi).Shared(), summary.Shared)
		summary.Feasible = summary.Shared
		summaries = append(summaries, summary)
	}
	return summaries
}

// momentsOf returns those of a whole factor.
func (s *Solver) momentsOf(mode int, factor kernel.Matrix) Moments {
	moments := newMoments(factor.Cols)
	s.measure(mode, factor, moments)
	return moments
}

// uniform returns count rows, from first on, of the random matrix that key names.
func uniform(key draw.Key, first, count, cols int) kernel.Matrix {
	m := kernel.NewMatrix(count, cols)
	for i := range count {
		row := m.Row(i)
		rowKey := key.With(first + i)
		for f := range row {
			row[f] = rowKey.With(f).Uniform()
		}
	}
	return m
}

// signed returns count rows, from first on, of a random matrix with entries on [-1, 1).
func signed(key draw.Key, first, count, cols int) kernel.Matrix {
	m := uniform(key, first, count, cols)
	for i := range count {
		row := m.Row(i)
		floats.Scale(2, row)
		floats.AddConst(-1, row)
	}
	return m
}

// measure adds rows to moments. Roughness needs the whole factor, which its constraint ensures.
func (s *Solver) measure(mode int, rows kernel.Matrix, moments Moments) {
	rows.AddGram(moments.Gram)
	op := s.operators[mode]
	if op.L1 == 0 && op.Smooth == 0 {
		return
	}
	for i := range rows.Rows {
		previous := rows.Row(max(i-1, 0))
		for f, x := range rows.Row(i) {
			moments.L1[f] += math.Abs(x)
			if op.Smooth > 0 {
				moments.Roughness[f] += (x - previous[f]) * (x - previous[f])
			}
		}
	}
}

// Begin returns a trial's first control state, from the Total of each mode, in order.
func (s *Solver) Begin(t Trial, given Given, data block.Stats, totals []Summary) Control {
	c := Control{
		Trial: t, Data: data, Status: Running, Ceiling: 1,
		Gauge:     weightedGauge(data),
		Penalties: slices.Repeat([]float64{s.Paper.Penalty}, len(s.Shape)),
	}
	for _, total := range totals {
		c.Moments = append(c.Moments, total.Shared)
	}
	c.Weights = s.model.firstWeights(s, c, given)
	return c
}

// takesAll says that a trial starts from the given rows in every mode.
func (s *Solver) takesAll(t Trial, given Given) bool {
	for mode := range s.Shape {
		if !s.Takes(t, given, mode) {
			return false
		}
	}
	return true
}

func (m cp) firstWeights(s *Solver, c Control, given Given) []float64 {
	weights := ones(c.Rank)
	allGiven := s.takesAll(c.Trial, given)
	switch {
	case s.carrier < 0 && (allGiven || !s.fitsWeights()):
		return given.Weights
	case !allGiven && (s.method.traits().Improves || s.fitsWeights()):
		// Matching norms, unlike the least-squares scale, is positive even when the data is signed.
		energy := floats.Sum(m.gram(weights, c.Moments, -1).Data) * c.observedShare()
		if energy > 0 {
			floats.Scale(math.Sqrt(c.Data.Energy/energy), weights)
		}
	}
	return weights
}
