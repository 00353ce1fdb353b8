package ntf_test

import (
	"errors"
	"fmt"
	"log"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/ntf"
)

// diagonalModel has components that each fill one cell of a 2 × 2 × 2 tensor's diagonal.
func diagonalModel(first, second float64) *ntf.Model {
	identity := mat.NewDense(2, 2, []float64{1, 0, 0, 1})
	return &ntf.Model{Weights: []float64{first, second}, Factors: []*mat.Dense{identity, identity, identity}}
}

func ExampleFactorMatchScore() {
	rows := mat.NewDense(3, 2, []float64{1, 0, 2, 1, 0, 3})
	swapped := mat.NewDense(3, 2, []float64{0, 1, 1, 2, 3, 0})
	a := &ntf.Model{Weights: []float64{4, 2}, Factors: []*mat.Dense{rows, rows, rows}}
	b := &ntf.Model{Weights: []float64{1, 4}, Factors: []*mat.Dense{swapped, swapped, swapped}}

	match, err := ntf.FactorMatchScore(a, b)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("score %.2f\n", match.Score)
	for _, pair := range match.Pairs {
		fmt.Printf("%d with %d: score %.2f, congruence %.2f\n", pair.A, pair.B, pair.Score, pair.Congruence)
	}
	// Output:
	// score 0.75
	// 0 with 1: score 1.00, congruence 1.00
	// 1 with 0: score 0.50, congruence 1.00
}

func ExampleModel_Warnings() {
	rows := mat.NewDense(3, 2, []float64{1, 1, 2, 2, 3, 3.1})
	m := &ntf.Model{Weights: []float64{100, -99}, Factors: []*mat.Dense{rows, rows, rows}}
	for _, warning := range m.Warnings() {
		fmt.Println(warning.Message)
	}
	// Output:
	// Components 1 and 2 largely cancel each other, so neither means much alone. Try a lower Options.Rank, "nonneg" in Options.Constraints or a small ridge in Options.Constraints.
}

func TestFactorMatchScoreRefusesMalformedModels(t *testing.T) {
	good := diagonalModel(1, 2)
	for name, bad := range map[string]*ntf.Model{
		"nil":          nil,
		"empty":        {},
		"nil factor":   {Weights: good.Weights, Factors: []*mat.Dense{good.Factors[0], nil, good.Factors[0]}},
		"extra weight": {Weights: []float64{1, 2, 3}, Factors: good.Factors},
		"other order":  {Weights: good.Weights, Factors: good.Factors[:2]},
	} {
		for _, pair := range [][2]*ntf.Model{{good, bad}, {bad, good}} {
			if _, err := ntf.FactorMatchScore(pair[0], pair[1]); !errors.Is(err, ntf.ErrInvalid) {
				t.Errorf("%s: error = %v", name, err)
			}
		}
	}
}

func TestResultWarnings(t *testing.T) {
	result := &ntf.Result{Model: diagonalModel(1, 2), Status: ntf.Converged, RelativeError: 0.1}
	if got := result.Warnings(); got != nil {
		t.Errorf("a sound fit has warnings: %v", got)
	}
	result = &ntf.Result{Model: diagonalModel(1, 0), Status: ntf.IterationLimit, RelativeError: 0.99}
	var codes []string
	for _, warning := range result.Warnings() {
		codes = append(codes, warning.Code)
	}
	if want := []string{"poor_fit", "iteration_limit", "dead_components"}; !slices.Equal(codes, want) {
		t.Errorf("codes = %v, want %v", codes, want)
	}
}

func TestModelShares(t *testing.T) {
	if got := fmt.Sprintf("%.6f", diagonalModel(3, 4).Shares()); got != "[0.360000 0.640000]" {
		t.Errorf("shares = %s", got)
	}
}
