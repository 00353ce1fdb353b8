package synth

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

func modelAt(factors []*mat.Dense, index []int) float64 {
	sum := 0.0
	for f := range factors[0].RawMatrix().Cols {
		term := 1.0
		for mode, i := range index {
			term *= factors[mode].At(i, f)
		}
		sum += term
	}
	return sum
}

// advance steps to the next cell, last index fastest.
func advance(index, shape []int) {
	for mode := len(index) - 1; mode >= 0; mode-- {
		if index[mode]++; index[mode] < shape[mode] {
			return
		}
		index[mode] = 0
	}
}

func TestValidate(t *testing.T) {
	shape := []int{3, 4}
	for _, test := range []struct {
		config Config
		flag   string
	}{
		{Config{Shape: []int{3}, Rank: 1}, "Config.Shape"},
		{Config{Shape: slices.Repeat([]int{2}, 9), Rank: 1}, "Config.Shape"},
		{Config{Shape: []int{3, 0}, Rank: 1}, "mode 2"},
		{Config{Shape: []int{1 << 31, 2}, Rank: 1}, "mode 1"},
		{Config{Shape: shape}, "Config.Rank"},
		{Config{Shape: shape, Rank: 1, NoiseVariance: -1}, "Config.NoiseVariance"},
		{Config{Shape: shape, Rank: 1, NoiseVariance: math.NaN()}, "Config.NoiseVariance"},
		{Config{Shape: shape, Rank: 1, NoiseVariance: math.Inf(1)}, "Config.NoiseVariance"},
		{Config{Shape: shape, Rank: 1, Nonzeros: 13}, "Config.Nonzeros"},
		{Config{Shape: shape, Rank: 1, Nonzeros: -1}, "Config.Nonzeros"},
		{Config{Shape: shape, Rank: 1, Nonzeros: 1, Skew: math.NaN()}, "Config.Skew"},
		{Config{Shape: shape, Rank: 1, Skew: 2}, "Config.Skew"},
		{Config{Shape: slices.Repeat([]int{1 << 16}, 4), Rank: 1}, "Config.Nonzeros"},
	} {
		if err := test.config.Validate(); !errors.Is(err, fault.ErrInvalid) || !strings.Contains(err.Error(), test.flag) {
			t.Errorf("%+v: got %v, want a refusal that names %s", test.config, err, test.flag)
		}
	}
}

func TestFactorsAreUniformAndIndependent(t *testing.T) {
	const rows = 10000
	var columns [][]float64
	for seed := range uint64(2) {
		for _, factor := range Factors(Config{Shape: []int{rows + 1, rows + 1}, Rank: 2, Seed: seed}) {
			first, second := mat.Col(nil, 0, factor), mat.Col(nil, 1, factor)
			columns = append(columns, first[:rows], first[1:], second[:rows])
		}
	}
	for i, column := range columns {
		// By the Dvoretzky–Kiefer–Wolfowitz inequality a gap of 0.03 has a chance of 3e-8.
		for place, v := range slices.Sorted(slices.Values(column)) {
			if v <= 0 || v >= 1 || math.Abs(v-float64(place)/rows) > 0.03 {
				t.Fatalf("column %d: entry %d in sorted order is %g", i, place, v)
			}
		}
		for j, other := range columns[:i] {
			if r := stat.Correlation(column, other, nil); math.Abs(r) > 5/math.Sqrt(rows) {
				t.Errorf("columns %d and %d have correlation %g", i, j, r)
			}
		}
	}
}

func TestDenseIsModelPlusNoise(t *testing.T) {
	for _, shape := range [][]int{{2, 70000}, {41, 43, 47}, {9, 8, 7, 6, 11, 1}} {
		for _, variance := range []float64{0, 0.01} {
			c := Config{Shape: shape, Rank: 5, NoiseVariance: variance, Seed: 3}
			values, level := Dense(c)
			factors, index := Factors(c), make([]int, len(shape))
			var noise, total float64
			for _, v := range values {
				noise += math.Pow(v-modelAt(factors, index), 2)
				total += v * v
				advance(index, shape)
			}
			if want := math.Sqrt(noise / total); math.Abs(level-want) > 1e-12 {
				t.Errorf("%+v: noise level %g, recomputed %g", c, level, want)
			}
			// Five standard deviations of a sample variance.
			cells := float64(product(shape))
			if got := noise / cells; math.Abs(got-variance) > 5*variance*math.Sqrt(2/cells)+1e-28 {
				t.Errorf("%+v: noise variance %g", c, got)
			}
		}
	}
}

func TestDenseIgnoresThreads(t *testing.T) {
	c := Config{Shape: []int{50, 60, 70}, Rank: 3, NoiseVariance: 1}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one, oneLevel := Dense(c)
	runtime.GOMAXPROCS(5)
	if five, fiveLevel := Dense(c); !slices.Equal(one, five) || oneLevel != fiveLevel {
		t.Error("one thread and five made different tensors")
	}
}

func TestSparseCellsAreDistinct(t *testing.T) {
	huge := slices.Repeat([]int{1<<31 - 1}, 8)
	for _, c := range []Config{
		{Shape: []int{1, 1}, Nonzeros: 1},
		{Shape: []int{20, 1, 30, 7}, Nonzeros: 4200},
		{Shape: []int{20, 30, 7}, Nonzeros: 4199},
		{Shape: []int{20, 30, 7}, Nonzeros: 2000},
		{Shape: []int{2, 1000, 3000}, Nonzeros: 5000},
		{Shape: huge, Nonzeros: 2000},
	} {
		c.Rank = 3
		var factors []*mat.Dense
		if len(c.Shape) < len(huge) {
			factors = Factors(c)
		}
		for _, c.Skew = range []float64{0, 2.5, maxSkew} {
			seen, emitted := map[string]bool{}, int64(0)
			err := Sparse(c, func(index []int, value float64) error {
				for mode, i := range index {
					if i < 0 || i >= c.Shape[mode] {
						return fmt.Errorf("index %v is outside the shape", index)
					}
				}
				if factors != nil && math.Abs(value-modelAt(factors, index)) > 1e-14 {
					return fmt.Errorf("cell %v has %g, the model %g", index, value, modelAt(factors, index))
				}
				seen[fmt.Sprint(index)] = true
				emitted++
				return nil
			})
			if err != nil || emitted != c.Nonzeros || int64(len(seen)) != c.Nonzeros {
				t.Errorf("%+v: %d cells, %d distinct, error %v", c, emitted, len(seen), err)
			}
		}
	}
}

func TestSparseRowsFollowTheSkew(t *testing.T) {
	for _, skew := range []float64{1, 3} {
		c := Config{Shape: []int{100, 1 << 30, 100}, Rank: 1, Nonzeros: 100000, Skew: skew}
		var counts [2][100]float64
		if err := Sparse(c, func(index []int, _ float64) error {
			counts[0][index[0]]++
			counts[1][index[2]]++
			return nil
		}); err != nil {
			t.Fatal(err)
		}
		a := axis{length: 100, multiplier: goldenCoprime(100)}
		if gap := a.row(0) - a.row(1); gap > -10 && gap < 10 {
			t.Errorf("the two heaviest rows are %d and %d", a.row(0), a.row(1))
		}
		for _, count := range counts {
			chiSquare := 0.0
			for place := range 100 {
				want := float64(c.Nonzeros) * (math.Pow(float64(place+1)/100, 1/skew) - math.Pow(float64(place)/100, 1/skew))
				chiSquare += math.Pow(count[a.row(place)]-want, 2) / want
			}
			// With 99 degrees of freedom the mean is 99 and the standard deviation 14.
			if chiSquare < 45 || chiSquare > 170 {
				t.Errorf("skew %g: chi-square %g", skew, chiSquare)
			}
		}
	}
}

func TestSparseStopsAtAnError(t *testing.T) {
	calls, full := 0, errors.New("full")
	err := Sparse(Config{Shape: []int{1e6, 1e6, 1e6}, Rank: 1, Nonzeros: 1e15}, func([]int, float64) error {
		calls++
		return full
	})
	if !errors.Is(err, full) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}

func BenchmarkDense(b *testing.B) {
	for b.Loop() {
		Dense(Config{Shape: []int{200, 200, 200}, Rank: 30, NoiseVariance: 0.01})
	}
}

func BenchmarkSparse(b *testing.B) {
	c := Config{Shape: []int{1e6, 1e5, 1e4}, Rank: 16, Nonzeros: 1e6, Skew: 3}
	for b.Loop() {
		if err := Sparse(c, func([]int, float64) error { return nil }); err != nil {
			b.Fatal(err)
		}
	}
}
