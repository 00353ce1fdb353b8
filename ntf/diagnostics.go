package ntf

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/solve/settings"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Match is how alike two models are.
type Match struct {
	// Score is the mean of the pairs' scores: 1 for equal models and near 0 for unrelated ones.
	Score float64
	// Pairs has an entry for each component of the model with fewer, in the order of A.
	Pairs []Pair
}

// Pair is a component of the first model and its partner in the second, counted from 0.
type Pair struct {
	A, B int
	// Score is Congruence times the norm of the smaller component over that of the larger.
	Score float64
	// Congruence is the absolute product, over the modes, of the cosines between their columns.
	Congruence float64
	// Opposite says that one component is like the negative of the other, which the scores ignore.
	Opposite bool
}

// FactorMatchScore compares two models of the same shape, row by row, under the pairing of components
// that scores best. Their ranks may differ. The order of components and the scaling of columns do not
// count, but weights do, as by default in TLViz's factor_match_score.
func FactorMatchScore(a, b *Model) (Match, error) {
	first, err := a.complete("the first model")
	if err != nil {
		return Match{}, err
	}
	second, err := b.complete("the second model")
	if err != nil {
		return Match{}, err
	}
	found, err := diagnose.MatchModels(first, second)
	match := Match{Score: found.Score}
	for _, pair := range found.Pairs {
		match.Pairs = append(match.Pairs, Pair(pair))
	}
	return match, err
}

// Warning is a reason to distrust a model.
type Warning struct {
	// Code is "duplicate_components", "cancelling_components", "dead_components", "hidden_components",
	// "iteration_limit", "poor_fit", "negative_data", "structured_residual", "impossible_counts", "fitted_outlier" or "many_outliers".
	// Package pipeline adds codes of its own.
	Code string `json:"code"`
	// Message says what is wrong and which options to try. It counts components from 1.
	Message string `json:"message"`
}

// Warnings returns the reasons to distrust the fit: those of its model, an iteration limit, a model that explains
// almost nothing, a component in the missing cells, negative data that it cannot fit, and a residual with clear structure.
func (r *Result) Warnings() []Warning {
	return r.Model.warnings(diagnose.Fit{
		RelativeError: r.RelativeError, IterationLimit: r.Status == IterationLimit, Iterations: r.Iterations, Findings: r.findings,
	})
}

// Shares is Model.Shares over the observed cells alone.
func (r *Result) Shares() []float64 { return r.Model.shares(r.findings) }

// Warnings returns the warnings that need no data: of duplicate, cancelling and dead components.
// It panics unless every factor has a column for each weight.
func (m *Model) Warnings() []Warning { return m.warnings(diagnose.Fit{}) }

// Shares returns each component's sum of squares over all cells as a fraction of that of all components.
// It panics unless every factor has a column for each weight.
func (m *Model) Shares() []float64 { return m.shares(diagnose.Findings{}) }

func (m *Model) shares(found diagnose.Findings) []float64 {
	return diagnose.Fit{Weights: m.Weights, Grams: m.grams(nil), Findings: found}.Shares()
}

func (m *Model) warnings(fit diagnose.Fit) []Warning {
	fit.NameFields = true
	fit.Weights = m.Weights
	fit.Grams = m.grams(fit.CoreShape)
	var warnings []Warning
	for _, w := range diagnose.Warnings(fit) {
		warnings = append(warnings, Warning(w))
	}
	return warnings
}

// grams takes the shape of the core that the weights are, or nil.
func (m *Model) grams(core []int) []*mat.Dense {
	grams := make([]*mat.Dense, len(m.Factors))
	for mode, factor := range m.Factors {
		width := model.Width(m.Weights, core, mode)
		grams[mode] = mat.NewDense(width, width, nil)
		grams[mode].Mul(factor.T(), factor)
	}
	return grams
}

// complete returns m as an internal model, or an error unless it is finite and has all its factors.
func (m *Model) complete(name string) (*model.Model, error) {
	if m == nil || len(m.Factors) == 0 || slices.Contains(m.Factors, nil) {
		return nil, fault.Invalidf("%s needs a factor for every mode", name)
	}
	if err := settings.CheckModel(m.Weights, m.Factors); err != nil {
		return nil, fault.Invalidf("%s: %w", name, err)
	}
	return &model.Model{Weights: m.Weights, Factors: m.Factors}, nil
}
