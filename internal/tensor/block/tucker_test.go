package block

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// timesMode multiplies an array, whose last index varies fastest, by a transposed basis along one mode.
func timesMode(array []float64, shape []int, mode int, basis kernel.Matrix) ([]float64, []int) {
	after, newShape := int(Cells(shape[mode+1:])), slices.Clone(shape)
	newShape[mode] = basis.Cols
	out := make([]float64, int(Cells(newShape)))
	for cell, x := range array {
		before, row := cell/after/shape[mode], cell/after%shape[mode]
		for r, weight := range basis.Row(row) {
			out[(before*basis.Cols+r)*after+cell%after] += weight * x
		}
	}
	return out, newShape
}

func (s sample) core(bases []kernel.Matrix) []float64 {
	array, shape := s.array, s.shape
	for mode, basis := range bases {
		array, shape = timesMode(array, shape, mode, basis)
	}
	return array
}

func checkContraction(t failer, s sample, rng *rand.Rand, widest int) {
	b, bases := s.block(), []kernel.Matrix(nil)
	for _, rows := range s.shape {
		bases = append(bases, randomFactor(rng, rows, 1+rng.IntN(widest)).Matrix)
	}
	c, alone := b.Contract(bases, 3), b.Contract(bases, 1)
	core := c.Core()
	if !floats.EqualApprox(core, s.core(bases), tolerance) || !slices.Equal(core, alone.Core()) {
		t.Fatalf("%s %v: wrong core", b.Layout(), s.shape)
	}
	var directions [][]float64
	for range bases {
		directions = append(directions, randomFactor(rng, 1, len(core)).Row(0))
	}
	gradients, gradientsAlone := c.Gradients(b, directions, 3), alone.Gradients(b, directions, 1)
	for mode, gradient := range gradients {
		// The core is linear in each basis, so a gradient must give the inner product for any other.
		changed := slices.Clone(bases)
		changed[mode] = randomFactor(rng, s.shape[mode], bases[mode].Cols).Matrix
		got, want := floats.Dot(gradient.Data, changed[mode].Data), floats.Dot(s.core(changed), directions[mode])
		if !floats.EqualApprox([]float64{got}, []float64{want}, tolerance) || !slices.Equal(gradient.Data, gradientsAlone[mode].Data) {
			t.Fatalf("%s %v: mode %d's gradient gives %v, want %v", b.Layout(), s.shape, mode, got, want)
		}
	}
}

func TestContractionMatchesDefinition(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, rng := drawSample(t)
		checkContraction(t, newSample(rng, s.shape, []float64{0, 0.01, 0.2, 2}[rng.IntN(4)], 0, false), rng, 3)
	})
}

func TestContractionCrossesTiles(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, shape := range [][]int{{131, 250}, {250, 13, 11}, {13, 11, 250}, {11, 250, 13}, {7, 47, 9, 29}, {9, 29, 7, 47}, {2, 130, 19, 17}} {
		for _, widest := range []int{8, 20} {
			checkContraction(t, newSample(rng, shape, 2, 0, false), rng, widest)
		}
	}
}
