package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// poisson is the generalized Kullback-Leibler divergence, the sum of x·log(x/m) − x + m. With k the product of a cell's
// other rows, a row's gradient is S − Φ: S adds up k over the observed cells, and Φ adds up k·x/m over the nonzeros alone.
//
// Rough steps multiply a row by Φ/S (Lee and Seung), which is cheap and safe far from the answer. Newton steps
// then give each row the Gram matrix Σ kkᵀ·x/m², so they meet any constraint and find exact zeros.
type poisson struct{}

func (poisson) traits() LossTraits {
	return LossTraits{Name: Poisson, Spec: Poisson, Sweeps: true, Listing: block.Nonzeros, IsLocal: true, NeedsPositive: true}
}

func (poisson) check(s *Solver) error {
	for _, mode := range s.FreeModes {
		op := s.operators[mode]
		switch {
		case op.Lo < 0:
			return fault.Invalidf("the loss poisson needs a non-negative model, and the constraint %s lets mode %d go negative; use nonneg, alone or joined with it", op.Spec, mode+1)
		case op.ForcesZeros():
			return fault.Invalidf("the constraint %s forces zeros into mode %d, and the loss poisson is infinite where the model is zero at a count; use l1 instead", op.Spec, mode+1)
		}
	}
	return nil
}

func (poisson) checkData(_ block.Stats, hasNegative bool) error {
	if hasNegative {
		return fault.Invalidf("the loss poisson needs counts or other non-negative values, and the tensor has negative ones; use the loss squared or huber")
	}
	return nil
}

// leastShare of a count is the least that the model is taken to be there, which keeps the loss finite.
const leastShare = 1e-12

// The measures of an iteration, and the sums of a score. A survey adds a histogram of the counts.
const (
	// logRatios is Σ x·log(x/m), and logCounts is Σ x·log x.
	logRatios = iota
	countSum
	modelSum
	logCounts
	observedCells
	impossibleCells
	poissonMeasures
)

func divergenceOf(sums []float64) float64 {
	return math.Max(sums[logRatios]-sums[countSum]+sums[modelSum], 0)
}

// nullDivergence is that of the model that has the mean in every cell.
func nullDivergence(sums []float64) float64 {
	return math.Max(sums[logCounts]-sums[countSum]*math.Log(sums[countSum]/sums[observedCells]), 0)
}

func (s *Solver) isRough(c Control, mode int) bool {
	return c.Gauge.IsRough && s.operators[mode].ScaleFree
}

func (poisson) partial(s *Solver, c Control, v View, mode int, factors []block.Factor, threads int) Partial {
	memo := &v.Memo.products
	model := newSweptModel(mode, factors, c.Weights)
	if s.surveys(c) {
		return Partial{Measures: surveyCounts(v.Fitted, model, octavesOf(c.Data), memo, threads)}
	}
	isRough := s.isRough(c, mode)
	sweep := model.sweep(block.Nonzeros)
	sweep.Derivatives = 2
	if isRough {
		sweep.Derivatives = 1
	}
	if mode == s.lastMode() {
		sweep.Measures = modelSum + 1
	}
	sweep.Judge = func(run *block.Run) {
		kernel.Quotients(run.Pull, run.Data, run.Model, leastShare)
		if !isRough {
			floats.MulTo(run.Curvature, run.Pull, run.Pull)
			kernel.Quotients(run.Curvature, run.Curvature, run.Data, 0)
		}
		if len(run.Sums) > 0 {
			addLogRatios(run)
		}
	}
	swept := v.Fitted.Sweep(sweep, memo, threads)
	sums := v.Fitted.ObservedSums(mode, factors, memo, threads)
	if mode == s.lastMode() {
		swept.Sums[modelSum] = floats.Dot(model.own.Data, sums.Sums.Data)
	}
	if isRough {
		return Partial{Products: block.Products{Values: swept.Products}, Corrections: sums, Measures: swept.Sums}
	}
	// The Gram matrix times the row is Φ, so the quadratic's linear term is 2Φ − S.
	variance := c.Gauge.Scale
	set(swept.Products, 2*variance, swept.Products, -variance, sums.Sums)
	floats.Scale(variance, swept.Grams.Sums.Data)
	return Partial{Products: block.Products{Values: swept.Products}, Corrections: swept.Grams, Measures: swept.Sums}
}

// addLogRatios takes a run whose Pull is x/m.
func addLogRatios(run *block.Run) {
	kernel.Logs(run.Model, run.Pull)
	run.Sums[logRatios] += floats.Dot(run.Data, run.Model)
	run.Sums[countSum] += floats.Sum(run.Data)
}

// surveyCounts returns all the measures of a model on a block, and a histogram of the counts.
func surveyCounts(b *block.Block, model sweptModel, bins binning, memo *block.Memo, threads int) []float64 {
	sweep := model.sweep(block.Nonzeros)
	sweep.Measures = poissonMeasures + histogramBins
	sweep.Judge = func(run *block.Run) {
		for i, x := range run.Data {
			run.Sums[poissonMeasures+bins.bin(x)]++
			if run.Model[i] <= leastShare*x {
				run.Sums[impossibleCells]++
			}
		}
		kernel.Quotients(run.Pull, run.Data, run.Model, leastShare)
		addLogRatios(run)
		kernel.Logs(run.Model, run.Data)
		run.Sums[logCounts] += floats.Dot(run.Data, run.Model)
	}
	sums := b.Sweep(sweep, memo, threads).Sums
	sums[modelSum] = floats.Dot(model.own.Data, b.ObservedSums(model.mode, model.factors, memo, threads).Sums.Data)
	sums[observedCells] = b.Observed
	return sums
}

func (poisson) misfit(s *Solver, c *Control, p *progress) float64 {
	last := p.totals[s.lastMode()]
	sums := last.Measures
	fall := last.Fall
	if p.isSurvey {
		sums = gaugeCounts(s, c, sums)
	} else if s.fitsWeights() {
		before := c.Weights
		fall += s.refitWeights(c, p.scored, last.Correction, last.Inner) / 2
		for f, weight := range before {
			c.Weights[f] = max(c.Weights[f], weight/2)
		}
	}
	misfit := math.Max(2*c.Gauge.Scale*divergenceOf(sums)-fall, 0)
	p.record.Loss = misfit / (2 * c.Gauge.Scale)
	return misfit
}

// gaugeCounts takes the units from the survey, and gives the start the data's sum. It returns the start's measures after that.
func gaugeCounts(s *Solver, c *Control, survey []float64) []float64 {
	// The variance of the typical count makes the deviance a sum of squares, which the regularizers are set against.
	variance := c.Data.Energy / survey[countSum]
	c.Gauge = Gauge{
		Energy:  variance * (2*nullDivergence(survey) + survey[countSum]),
		Scale:   variance,
		Least:   octavesOf(c.Data).quantile(survey[poissonMeasures:], 0),
		IsRough: true,
	}
	if !s.canRescale() || survey[modelSum] == 0 {
		return survey
	}
	ratio := survey[countSum] / survey[modelSum]
	c.Weights = floats.ScaleTo(make([]float64, c.width()), ratio, c.Weights)
	sums := slices.Clone(survey)
	sums[logRatios] -= sums[countSum] * math.Log(ratio)
	sums[modelSum] = sums[countSum]
	return sums
}

// reduce compares the components' square roots, whose squared distances are about the deviance.
func (poisson) reduce(s *Solver, c Control, p progress, _ bool) (reduction, float64) {
	weights := c.Weights
	c.Weights = nil
	for _, weight := range weights {
		c.Weights = append(c.Weights, math.Sqrt(weight*c.Gauge.Scale))
	}
	var roots []Moments
	for _, total := range p.totals {
		roots = append(roots, Moments{Gram: total.roots()})
	}
	reduced, loss := s.strongest(c, roots)
	reduced.Weights = pick(weights, reduced.Kept)
	return reduced, loss
}

// steer takes a few rough steps at the start, and again after components have been dropped.
func (poisson) steer(_ *Solver, c *Control, _ progress) {
	const roughSteps = 4
	c.Gauge.IsRough = c.Gauge.IsRough && c.age() < roughSteps || c.Search.Phase == dropping
}

func (poisson) score(_ Gauge, b *block.Block, _ []int, model sweptModel, threads int) (scoreSums, []block.Outlier) {
	return scoreSums(surveyCounts(b, model, octavesOf(b.Stats), new(block.Memo), threads)), nil
}

func (poisson) conclude(s *Solver, c Control, sums scoreSums) LossScore {
	divergence := divergenceOf(sums[:])
	// Constant data leaves nothing to explain.
	null := math.Max(nullDivergence(sums[:]), 1e-9*sums[countSum])
	return LossScore{
		Value:       divergence,
		Unexplained: divergence / null,
		Gain:        2 * (null - divergence),
		Impossible:  sums[impossibleCells],
		Objective:   2*c.Gauge.Scale*divergence + s.regularization(c, c.Moments),
	}
}
