package prepare

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/tensorio/options"
)

func TestEmissionIsToldFromExcitation(t *testing.T) {
	long := []string{"300", "500"}
	short := []string{"240", "400"}
	samples := []string{"1", "2"}
	for _, c := range []struct {
		names                string
		labels               [][]string
		emission, excitation int
	}{
		{",,", [][]string{samples, long, short}, 1, 2},
		{",,", [][]string{short, long, nil}, 1, 0},
		{",,", [][]string{{"201", "202"}, short, long}, 2, 1},
		{"experiment,,", [][]string{samples, {"X300", "X500"}, {"240,5 nm", "4e+02"}}, 1, 2},
		{"id,Emission (nm),lambda_ex", [][]string{long, short, long}, 1, 2},
		{"ex,wavelength", [][]string{long, long}, 1, 0},
	} {
		s, err := findScatter(strings.Split(c.names, ","), c.labels)
		if err != nil || s.Emission.Mode != c.emission || s.Excitation.Mode != c.excitation {
			t.Errorf("%s %q: got %v, %v", c.names, c.labels, s, err)
		}
	}
	for want, labels := range map[string][][]string{"cannot tell": {long, long}, "the tensor has 1": {long, {"300", "blank"}}} {
		_, err := findScatter([]string{"", ""}, labels)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", labels, err)
		}
	}
}

func TestTheMaskIncludesItsEdges(t *testing.T) {
	emission := []float64{200, 250.1, 260.2, 260.3, 490, 490.1, 510.3, 510.4}
	for row, want := range []bool{true, true, true, false, false, true, true, false} {
		if isScatter(emission[row], 250.1, 10.1) != want {
			t.Errorf("emission %v: want %v", emission[row], want)
		}
	}
}

func TestEmissionWellBelowExcitationIsZeroButForAModelOfTheFirstMask(t *testing.T) {
	nan := math.NaN()
	shape := []int{5, 1}
	x := Tensor{Shape: shape, Names: []string{"em", "ex"}, Labels: [][]string{{"200", "250", "290", "310", "350"}, {"300"}}, Entries: 5}
	recipe, err := NewRecipe("", options.Preparation{MaskScatter: 10}, x.Names)
	if err != nil {
		t.Fatal(err)
	}
	inherited, _ := recipe.Inherit(Recipe{MaskScatter: 5})
	for want, recipe := range map[string]Recipe{"[0 0 NaN NaN 5]": recipe, "[NaN NaN NaN NaN 5]": inherited} {
		r, err := Plan(recipe, x, Model{})
		if err != nil {
			t.Fatal(err)
		}
		b, err := r.Run(block.FromDense(shape, []float64{nan, 2, 3, 4, 5}, block.Options{}))
		if err != nil {
			t.Fatal(err)
		}
		var got []float64
		for row := range shape[0] {
			got = append(got, b.At([]int{row, 0}))
		}
		if fmt.Sprint(got) != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestScalingLeavesAConstantSliceAtZero(t *testing.T) {
	const rows = 30000
	shape := []int{rows, 2}
	var values []float64
	for row := range rows {
		values = append(values, 0.1, float64(row%7))
	}
	r, err := Plan(Recipe{Center: []int{0}, Scale: []int{1}}, Tensor{Shape: shape, Entries: 2 * rows}, Model{})
	if err != nil {
		t.Fatal(err)
	}
	b, err := r.Run(block.FromDense(shape, values, block.Options{}))
	if err != nil || b.Nonzeros != rows || math.Abs(b.Energy/rows-1) > 1e-12 {
		t.Errorf("got %+v, %v", b.Stats, err)
	}
}

func TestNewSamplesWithoutLabelsGetScalesOfTheirOwn(t *testing.T) {
	recipe := Recipe{Scale: []int{0, 1}}
	earlier := &Record{Recipe: recipe, Shape: []int{2, 2}, Numbers: [][]float64{{2, 3}, {4, 5}}}
	r, err := Plan(recipe, Tensor{Shape: []int{2, 2}, Labels: make([][]string, 2)}, Model{Record: earlier, Fixed: []bool{false, true}})
	if err != nil || !math.IsNaN(r.Numbers[0][0]) || !math.IsNaN(r.Numbers[0][1]) || !slices.Equal(r.Numbers[1], []float64{4, 5}) {
		t.Errorf("got %v, %v", r.Numbers, err)
	}
}

func TestAnAddedStepKeepsTheModelsOtherNumbers(t *testing.T) {
	earlier := &Record{Recipe: Recipe{Scale: []int{1}}, Shape: []int{2, 2}, Numbers: [][]float64{{4, 5}}}
	x := Tensor{Shape: []int{3, 2}, Labels: make([][]string, 2), Entries: 6}
	r, err := Plan(Recipe{Center: []int{0}, Scale: []int{1}}, x, Model{Record: earlier, Fixed: []bool{false, true}})
	if err != nil || r.Numbers[0] != nil || !slices.Equal(r.Numbers[1], []float64{4, 5}) {
		t.Errorf("got %v, %v", r.Numbers, err)
	}
}

func BenchmarkRun(b *testing.B) {
	shape := []int{100, 200, 200}
	values := make([]float64, int(block.Cells(shape)))
	for i := range values {
		values[i] = float64(1 + i%997)
	}
	whole := block.FromDense(shape, values, block.Options{})
	b.SetBytes(int64(8 * len(values)))
	for b.Loop() {
		r, err := Plan(Recipe{Transform: "log1p", Center: []int{0}, Scale: []int{2}}, Tensor{Shape: shape, Entries: float64(len(values))}, Model{})
		if err == nil {
			_, err = r.Run(whole)
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}
