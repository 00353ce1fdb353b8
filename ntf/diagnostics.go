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

// Pair is a component A of the first model and its partner B in the second, counted from 0.
//
//   - Congruence is the absolute product, over the modes, of the cosines between their columns.
//   - Score is Congruence times the norm of the smaller component over that of the larger.
//   - Opposite says that one component is like the negative of the other, which the scores ignore.
type Pair = diagnose.Pair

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
	return Match{Score: found.Score, Pairs: found.Pairs}, err
}

// Warning is a reason to distrust a model. Its Code is one of those in docs/diagnostics.md, such as "poor_fit".
// Its Message says what is wrong and which options to try, and counts components from 1.
type Warning = diagnose.Warning

// Warnings returns the reasons to distrust the fit: those of its model, an iteration limit, what it leaves unexplained,
// and what the data does not determine.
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
	return diagnose.Fit{Weights: m.Weights, Grams: m.grams(), Findings: found}.Shares()
}

func (m *Model) warnings(fit diagnose.Fit) []Warning {
	fit.NameFields = true
	whole := model.Model{CoreShape: fit.CoreShape, Weights: m.Weights, Factors: m.Factors}
	_ = fit.Examine(whole.Stream()) // rows in memory can always be read
	return diagnose.Warnings(fit)
}

func (m *Model) grams() []*mat.Dense {
	grams, _ := diagnose.Grams((&model.Model{Weights: m.Weights, Factors: m.Factors}).Stream())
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
