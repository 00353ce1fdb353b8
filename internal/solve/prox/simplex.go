package prox

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

func rowSimplex(x *mat.Dense, s Step) {
	raw := x.RawMatrix()
	for i := range raw.Rows {
		row := raw.Data[i*raw.Stride:][:raw.Cols]
		if s.L1 != nil {
			// On non-negative entries the l1 term is linear.
			for f := range row {
				row[f] -= s.relative(s.L1, f)
			}
		}
		simplex(row, s)
	}
}

// simplex projects x on the probability simplex, in the metric s.Rho.
func simplex(x []float64, s Step) {
	level := simplexLevel(x, s)
	sum := 0.0
	top := math.Inf(-1)
	for f, v := range x {
		top = max(top, v*s.rho(f))
		sum += max(0, v-level/s.rho(f))
	}
	if sum == 0 {
		// The entries are so large that 1 is lost in their rounding: the largest share it.
		for f, v := range x {
			x[f] = 0
			if v*s.rho(f) == top {
				x[f] = 1 / s.rho(f)
			}
			sum += x[f]
		}
		level = 0
	}
	// Dividing by the sum removes the rounding error that large entries leave.
	for f, v := range x {
		x[f] = max(0, v-level/s.rho(f)) / sum
	}
}

// simplexLevel returns the τ at which max(0, x − τ/ρ) sums to one, by Michelot's method: each
// pass solves for the entries above the last level, which can only rise.
func simplexLevel(x []float64, s Step) float64 {
	level := math.Inf(-1)
	for {
		var sum, slope float64
		for f, v := range x {
			rho := s.rho(f)
			if v*rho > level {
				sum += v
				slope += 1 / rho
			}
		}
		next := (sum - 1) / slope
		if !(next > level) { // also for NaN
			return level
		}
		level = next
	}
}
