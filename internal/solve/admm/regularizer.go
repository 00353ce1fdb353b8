package admm

import (
	"math"
	"slices"
)

// A regularizer measures a factor as if that carried the weights and all others had unit columns.
// Otherwise a fit could lower it just by moving scale to another mode.

func (s *Solver) isRegularized() bool {
	return slices.ContainsFunc(s.Updates, func(mode int) bool { return s.operators[mode].IsRegularized() })
}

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
	return s.operators[mode].L1 * math.Sqrt(c.energy()/float64(s.Shape[mode]))
}

// regularizerOn returns a mode's regularizer on component f as linear·k + quadratic·k²/2, where k is its scale.
func (s *Solver) regularizerOn(c Control, m Moments, mode, f int) (linear, quadratic float64) {
	op := s.operators[mode]
	return s.l1Strength(c, mode) * m.L1[f], op.Ridge*m.Gram.Row(f)[f] + op.Smooth*m.Roughness[f]
}

// regularizerTerms returns the whole regularizer on component f as linear·w + quadratic·w²/2, where w is its weight.
func (s *Solver) regularizerTerms(c Control, moments []Moments, f int) (linear, quadratic float64) {
	for _, mode := range s.FreeModes {
		k := 1.0
		for other, m := range moments {
			if other != mode {
				k *= m.columnNorm(f)
			}
		}
		l, q := s.regularizerOn(c, moments[mode], mode, f)
		linear += l * k
		quadratic += q * k * k
	}
	return linear, quadratic
}

func (cp) regularization(s *Solver, c Control, moments []Moments) (sum float64) {
	for f, w := range c.Weights {
		linear, quadratic := s.regularizerTerms(c, moments, f)
		sum += 2*linear*math.Abs(w) + quadratic*w*w
	}
	return sum
}

// strengths are the regularizers as one mode's update sees them, a value a column.
type strengths struct{ l1, smooth, ridge []float64 }

// ownStrengths returns those of a mode's own regularizers, given each column's scale.
func (s *Solver) ownStrengths(c Control, mode int, scales []float64) strengths {
	op := s.operators[mode]
	st := strengths{ridge: make([]float64, len(scales))}
	for f, k := range scales {
		if op.L1 > 0 {
			st.l1 = append(st.l1, s.l1Strength(c, mode)*k)
		}
		if op.Smooth > 0 {
			st.smooth = append(st.smooth, op.Smooth*k*k)
		}
		st.ridge[f] = op.Ridge * k * k
	}
	return st
}

func (cp) strengths(s *Solver, c Control, moments []Moments, mode int) strengths {
	scales := make([]float64, c.width())
	for f := range scales {
		scales[f] = scale(c.Weights, moments, f, mode, mode)
	}
	st := s.ownStrengths(c, mode, scales)
	for f := range scales {
		// Another mode's l1 regularizer is linear in this column's norm. It is replaced by a ridge that is
		// equal at the present norm and larger elsewhere, so a step that lowers the ridge lowers it too.
		norm := moments[mode].columnNorm(f)
		if norm == 0 {
			norm = 1
		}
		for _, other := range s.FreeModes {
			if other != mode {
				linear, quadratic := s.regularizerOn(c, moments[other], other, f)
				rest := scale(c.Weights, moments, f, mode, other)
				st.ridge[f] += linear*rest/norm + quadratic*rest*rest
			}
		}
	}
	return st
}
