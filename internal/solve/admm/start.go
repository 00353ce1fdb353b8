package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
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

// Start returns the first state of count rows of a mode from first on: the given rows if the trial
// takes them, else uniform random numbers that follow from the seed, the mode and the row.
func (s *Solver) Start(t Trial, given Given, mode, first, count int, givenRows kernel.Matrix) (Rows, Summary) {
	r, op := Rows{Mode: mode, First: first}, s.operators[mode]
	isGiven := s.Takes(t, given, mode)
	if isGiven {
		r.Feasible = givenRows.Clone()
		for i := 0; mode == s.carrier && i < count; i++ {
			floats.Mul(r.Feasible.Row(i), given.Weights)
		}
	} else {
		r.Feasible = uniform(draw.Key(t.Seed).With(mode), first, count, t.Rank)
	}
	switch {
	case s.Fixed[mode]:
	case s.Method == AOADMM:
		op.Apply(r.Feasible.Dense(), prox.Step{})
	case !isGiven:
		r.Leading, r.Feasible = r.Feasible, kernel.NewMatrix(count, t.Rank)
	}
	summary := newSummary(mode, first, t.Rank)
	s.measure(mode, r.Shared(), summary.Shared)
	return r, summary
}

// uniform returns count rows, from first on, of the random matrix that key names.
func uniform(key draw.Key, first, count, cols int) kernel.Matrix {
	m := kernel.NewMatrix(count, cols)
	for i := range count {
		row, rowKey := m.Row(i), key.With(first+i)
		for f := range row {
			row[f] = rowKey.With(f).Uniform()
		}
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

// Begin returns a trial's first control state, from the summaries of all its row blocks.
func (s *Solver) Begin(t Trial, given Given, data block.Stats, summaries []Summary) Control {
	c := Control{
		Trial: t, Data: data, Status: Running, Weights: slices.Repeat([]float64{1}, t.Rank), Ceiling: 1,
		Penalties: slices.Repeat([]float64{s.Paper.Penalty}, len(s.Shape)),
	}
	allGiven := true
	for mode, total := range byMode(summaries, len(s.Shape), t.Rank) {
		c.Moments = append(c.Moments, total.Shared)
		allGiven = allGiven && s.Takes(t, given, mode)
	}
	switch {
	case s.carrier < 0 && (allGiven || !s.fitsWeights()):
		c.Weights = given.Weights
	case !allGiven && (s.Method == AOADMM || s.fitsWeights()):
		// Matching norms, unlike the least-squares scale, is positive even when the data is signed.
		energy := floats.Sum(gramProduct(c.Moments, -1).Data) * c.observedShare()
		if energy > 0 {
			floats.Scale(math.Sqrt(data.Energy/energy), c.Weights)
		}
	}
	return c
}

func (c Control) observedShare() float64 { return c.Data.Observed / (c.Data.Observed + c.Data.Missing) }
