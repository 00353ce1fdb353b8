package diagnose

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/meshntf/meshntf/internal/model"
)

type cell struct {
	index []uint32
	value float64
}

// noisyCells returns every cell of m, the last mode varying fastest, plus Gaussian noise.
func noisyCells(m *model.Model, deviation float64) []cell {
	random := rand.New(rand.NewPCG(7, 0))
	var shape []int
	for _, factor := range m.Factors {
		shape = append(shape, rowCount(factor))
	}
	var cells []cell
	for _, index := range combin.Cartesian(shape) {
		c, terms := cell{value: deviation * random.NormFloat64()}, slices.Clone(m.Weights)
		for n, i := range index {
			c.index = append(c.index, uint32(i))
			floats.Mul(terms, m.Factors[n].RawRowView(i))
		}
		c.value += floats.Sum(terms)
		cells = append(cells, c)
	}
	return cells
}

// project multiplies the cells by the transpose of every factor, by the definition.
func project(factors []*mat.Dense, cells []cell) (core []float64) {
	_, rank := factors[0].Dims()
	for _, columns := range combin.Cartesian(slices.Repeat([]int{rank}, len(factors))) {
		sum := 0.0
		for _, c := range cells {
			for n, f := range columns {
				c.value *= factors[n].At(int(c.index[n]), f)
			}
			sum += c.value
		}
		core = append(core, sum)
	}
	return core
}

func mustGrams(t *testing.T, m *model.Model) []*mat.Dense {
	t.Helper()
	grams, err := Grams(inBlocks(m, 3))
	if err != nil {
		t.Fatal(err)
	}
	return grams
}

func consistency(t *testing.T, m *model.Model, cells []cell) float64 {
	t.Helper()
	return CoreConsistency(project(m.Factors, cells), mustGrams(t, m), m.Weights)
}

func TestCoreFits(t *testing.T) {
	if !CoreFits(100, 3) || !CoreFits(32, 4) || CoreFits(33, 4) || CoreFits(1<<30, 8) {
		t.Error("the bound is not 2^20 values")
	}
}

func TestCoreConsistencyOfExactModels(t *testing.T) {
	m := randomModel(1, 4, 9, 8, 7)
	m.Weights[2] *= -1
	if got := consistency(t, m, noisyCells(m, 0)); math.Abs(got-100) > rounding {
		t.Errorf("exact model: %v", got)
	}
	// A dead component leaves a 0 on the diagonal, which costs 1/F.
	scaleColumn(m.Factors[1], 3, 0)
	if got := consistency(t, m, noisyCells(m, 0)); !(math.Abs(got-75) < 100*rounding) {
		t.Errorf("one dead component in four: %v", got)
	}
	clear(m.Weights)
	if got := consistency(t, m, noisyCells(m, 1)); got != 0 {
		t.Errorf("zero model: %v", got)
	}
}

func TestCoreConsistencyIgnoresColumnScaling(t *testing.T) {
	for _, shape := range [][]int{{9, 8, 7}, {2, 8, 3}} {
		m := randomModel(1, 4, shape...)
		cells := noisyCells(m, 2)
		want := consistency(t, m, cells)
		scaleColumn(m.Factors[0], 1, 1e9)
		scaleColumn(m.Factors[2], 1, -1e-5)
		m.Weights[1] *= -1e-4
		if got := consistency(t, m, cells); !(math.Abs(got-want) < 1e-9) || want > 99.9 {
			t.Errorf("shape %v: %v after rescaling, %v before", shape, got, want)
		}
	}
}
