package admm

import "math"

// A penalty is taken on a factor as it is when it carries the weights and all others have unit columns.
// So it depends on the other factors' column norms, and moving scale between modes gains nothing.

// scale is the weight of component f times its column norms in all modes but two.
func scale(weights []float64, moments []Moments, f, skip, alsoSkip int) float64 {
	product := math.Abs(weights[f])
	for mode, m := range moments {
		if mode != skip && mode != alsoSkip {
			product *= m.columnNorm(f)
		}
	}
	return product
}

// l1Strength measures a mode's W in typical slice norms, which makes it free of the data's units.
func (s *Solver) l1Strength(c Control, mode int) float64 {
	return s.operators[mode].L1 * math.Sqrt(c.Data.Energy/float64(s.Shape[mode]))
}

// penaltyOn returns a mode's penalty on component f as linear·k + quadratic·k²/2, where k is its scale.
func (s *Solver) penaltyOn(c Control, m Moments, mode, f int) (linear, quadratic float64) {
	op := s.operators[mode]
	return s.l1Strength(c, mode) * m.L1[f], op.Ridge*m.Gram.Row(f)[f] + op.Smooth*m.Roughness[f]
}

// penaltyTerms returns the whole penalty on component f as linear·w + quadratic·w²/2, where w is its weight.
func (s *Solver) penaltyTerms(c Control, moments []Moments, f int) (linear, quadratic float64) {
	for _, mode := range s.FreeModes {
		k := 1.0
		for other, m := range moments {
			if other != mode {
				k *= m.columnNorm(f)
			}
		}
		l, q := s.penaltyOn(c, moments[mode], mode, f)
		linear, quadratic = linear+l*k, quadratic+q*k*k
	}
	return linear, quadratic
}

// penalty is twice the penalties' part of the objective, which sets it beside the squared residual.
func (s *Solver) penalty(c Control, moments []Moments) (sum float64) {
	for f, w := range c.Weights {
		linear, quadratic := s.penaltyTerms(c, moments, f)
		sum += 2*linear*math.Abs(w) + quadratic*w*w
	}
	return sum
}

// strengths are the penalties as one mode's update sees them, a value a column.
type strengths struct{ l1, smooth, ridge []float64 }

func (s *Solver) strengthsFor(c Control, moments []Moments, mode int) strengths {
	op := s.operators[mode]
	st := strengths{ridge: make([]float64, c.Rank)}
	for f := range c.Rank {
		k := scale(c.Weights, moments, f, mode, mode)
		if op.L1 > 0 {
			st.l1 = append(st.l1, s.l1Strength(c, mode)*k)
		}
		if op.Smooth > 0 {
			st.smooth = append(st.smooth, op.Smooth*k*k)
		}
		st.ridge[f] = op.Ridge * k * k
		// Another mode's l1 penalty is linear in this column's norm. The parabola that touches it
		// at the present norm lies above it, so lowering that lowers the objective too.
		norm := moments[mode].columnNorm(f)
		if norm == 0 {
			norm = 1
		}
		for _, other := range s.FreeModes {
			if other != mode {
				linear, quadratic := s.penaltyOn(c, moments[other], other, f)
				rest := scale(c.Weights, moments, f, mode, other)
				st.ridge[f] += linear*rest/norm + quadratic*rest*rest
			}
		}
	}
	return st
}
