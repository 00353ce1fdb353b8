package admm

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Evidence has, for each column, the sums over a factor's rows from which its Pull is estimated.
type Evidence struct {
	Rows float64
	// With a an entry and v its exposure, these add up a, a²/v and v.
	Sums, Squares, Exposure []float64
	// Determined adds up how far the data and not the pull decides an entry, from 0 to 1.
	Determined []float64
}

func (e *Evidence) sums() [4]*[]float64 {
	return [4]*[]float64{&e.Sums, &e.Squares, &e.Exposure, &e.Determined}
}

func (e *Evidence) reserve(width int) {
	for _, sums := range e.sums() {
		if *sums == nil {
			*sums = make([]float64, width)
		}
	}
}

func (e *Evidence) add(other Evidence) {
	if other.Rows == 0 {
		return
	}
	e.reserve(len(other.Sums))
	e.Rows += other.Rows
	for k, sums := range e.sums() {
		floats.Add(*sums, *other.sums()[k])
	}
}

// scatter is the sum of (a − v·mean)²/v over a column.
func (e Evidence) scatter(f int, mean float64) float64 {
	return math.Max(0, e.Squares[f]-2*mean*e.Sums[f]+mean*mean*e.Exposure[f])
}

// addEvidence adds the tile's rows.
func (t *tile) addEvidence(rows kernel.Matrix, e *Evidence) {
	e.reserve(rows.Cols)
	strengths := t.control.Prior.pull(t.old.Mode).Strength
	for i := range rows.Rows {
		gram, observed := t.ownGram(i)
		if !t.isPulled(observed) {
			continue
		}
		e.Rows++
		exposures := t.exposures(t.scratch.Row(0), gram, observed)
		diagonal := gram.Stride() + 1
		for f, a := range rows.Row(i) {
			exposure := exposures[f]
			e.Sums[f] += a
			e.Squares[f] += a * a / exposure
			e.Exposure[f] += exposure
			own := exposure * t.weights[f] * t.weights[f] * gram.Data[f*diagonal]
			switch {
			case strengths == nil:
				e.Determined[f]++
			case own > 0:
				e.Determined[f] += own / (own + strengths[f])
			}
		}
	}
}

// learnPrior estimates the prior from an iteration's model. The estimates would creep on long after
// they have ceased to matter, so in the end they follow only a real fall of the error.
func (s *Solver) learnPrior(c *Control, p progress) {
	const learningIterations, realChange = 100, 0.1
	if !s.shrinks(*c) || p.isSurvey {
		return
	}
	if c.age() <= learningIterations || p.relativeMisfit(*c) < (1-realChange)*c.Prior.Error {
		c.Prior = s.estimatePrior(*c, p)
		c.Prior.Hiding = s.hidingRidges(*c, p)
	}
	c.Prior.Cost = s.priorCost(*c, p)
}

// hidingRidges charge a component that the observed cells hardly see with several times what it could gain from noise alone,
// times its whole energy over the observed part. One that the data supports can pay that.
func (s *Solver) hidingRidges(c Control, p progress) []float64 {
	const usualExposure, charge = 0.9, 8
	if s.IsTucker() {
		return nil
	}
	ridges := make([]float64, c.width())
	share := c.observedShare()
	for f, weight := range c.Weights {
		seen := weight * weight * p.gram.Row(f)[f]
		expected := share * math.Pow(scale(c.Weights, p.scored, f, -1, -1), 2)
		if seen > 0 && seen < usualExposure*expected {
			excess := 1 - seen/(usualExposure*expected)
			ridges[f] = share * excess * math.Min(1, charge*s.noiseGain(c)/seen)
		}
	}
	return ridges
}

// noiseGain is the squared error that a component removes by fitting noise alone, or 0 if the noise is not estimated.
func (s *Solver) noiseGain(c Control) float64 { return c.Prior.Noise * float64(s.factorValues(1)) }

func (p progress) relativeMisfit(c Control) float64 { return math.Sqrt(p.misfit / c.energy()) }

func (s *Solver) estimatePrior(c Control, p progress) Prior {
	var determined float64
	for _, mode := range s.FreeModes {
		determined += floats.Sum(p.totals[mode].Evidence.Determined)
	}
	// The count is too high where components overlap, and at the start.
	freedom := math.Max(c.Data.Observed-determined, c.Data.Observed/2)
	relative := p.relativeMisfit(c)
	residual := cmp.Or(p.noise*c.Data.Observed, relative*relative*c.energy())
	// The shrinkage fades out with the last missing cells, so that one of them changes no model.
	fading := math.Min(1, 4*(1-c.observedShare()))
	prior := Prior{Noise: fading * residual / freedom, Error: relative, Pulls: make([]Pull, len(s.Shape))}
	for _, mode := range s.FreeModes {
		prior.Pulls[mode] = c.Prior.estimatePull(mode, prior.Noise, p.totals[mode].Evidence, p.scored[mode])
	}
	return prior
}

// estimatePull returns the pull that follows p's.
func (p Prior) estimatePull(mode int, noise float64, e Evidence, m Moments) (pull Pull) {
	// A column that had no variance left could never leave its mean again.
	const leastVariance = 1e-3
	// A column's variance over its squared mean is 1/3 if it is uniform, and over 1 for a narrow peak.
	const flat, peaked = 0.5, 0.9
	if e.Rows < 2 {
		return Pull{}
	}
	last := p.pull(mode).Strength
	for f, sum := range e.Sums {
		mean := sum / e.Exposure[f]
		variance := e.scatter(f, mean) / e.Rows
		if last != nil && last[f] > 0 {
			variance += (1 - e.Determined[f]/e.Rows) * p.Noise / last[f]
		}
		variance = math.Max(variance, leastVariance*mean*mean)
		spread := e.Rows*m.Gram.Row(f)[f]/math.Max(sum*sum, 1e-300) - 1
		pull.Flatness = append(pull.Flatness, min(max((peaked-spread)/(peaked-flat), 0), 1))
		// A component that is fading away would otherwise be pulled without bound.
		strength := 0.0
		if variance > 1e-60 {
			strength = noise / variance
		}
		pull.Mean = append(pull.Mean, mean)
		pull.Strength = append(pull.Strength, strength)
	}
	return pull
}
