package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// poisson is the generalized Kullback-Leibler divergence, the sum of x·log(x/m) − x + m. With k the product of a cell's
// other rows, a row's gradient is S − Φ: S adds up k over the observed cells, and Φ adds up k·x/m over the nonzeros alone.
//
// Rough steps multiply a row by Φ/S (Lee and Seung), which is cheap and safe far from the answer. Newton steps
// then take the Gram matrix Σ kkᵀ·x/m² through the ADMM steps, so they meet any constraint and find exact zeros.
type poisson struct{ squared }

func (poisson) traits() LossTraits {
	return LossTraits{Name: Poisson, Spec: Poisson, Sweeps: true, Listing: block.Nonzeros, IsLocal: true, NeedsPositive: true}
}

func (poisson) check(s *Solver) error {
	for _, mode := range s.FreeModes {
		op := s.operators[mode]
		switch {
		case op.Lo < 0:
			return fault.Invalidf("the loss poisson needs a non-negative model, and the constraint %s lets mode %d go negative; join it with nonneg", op.Spec, mode+1)
		case op.ForcesZeros():
			return fault.Invalidf("the constraint %s forces zeros into mode %d, and the loss poisson is infinite where the model is zero at a count; use l1 instead", op.Spec, mode+1)
		}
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
		return Partial{Products: swept.Products, Corrections: sums, Measures: swept.Sums}
	}
	// The Gram matrix times the row is Φ, so the quadratic's linear term is 2Φ − S.
	variance := c.Gauge.Scale
	set(swept.Products, 2*variance, swept.Products, -variance, sums.Sums)
	floats.Scale(variance, swept.Grams.Sums.Data)
	return Partial{Products: swept.Products, Corrections: swept.Grams, Measures: swept.Sums}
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

func (poisson) step(t *tile, summary *Summary) {
	if t.isRough(t.control, t.old.Mode) {
		t.multiply(summary)
		return
	}
	t.newtonStep()
	t.holdBack(summary)
	if t.control.Search.Phase == competing {
		for j, z := range t.z.Data {
			t.work.Data[j] = math.Sqrt(z)
		}
		if summary.Roots.Data == nil {
			summary.Roots = kernel.NewMatrix(t.z.Cols, t.z.Cols)
		}
		t.work.AddGram(summary.Roots)
	}
}

// multiply takes the rough step.
func (t *tile) multiply(summary *Summary) {
	around := t.around()
	for i := range t.z.Rows {
		sums := t.correction(t.lo + i)
		ratios := t.m.Row(i)
		z := t.z.Row(i)
		for f, a := range around.Row(i) {
			z[f] = 0
			if ratios[f] > 0 && sums[f]*t.weights[f] > 0 {
				z[f] = max(a*ratios[f]/sums[f], faint*t.control.Gauge.Least/(t.weights[f]*sums[f]))
			}
		}
	}
	if t.clip == nil {
		t.op.Apply(t.z.Dense(), prox.Step{})
	}
	copy(t.v.Data, t.z.Data)
	for i := 0; t.isLast() && i < t.z.Rows; i++ {
		// This is the fall of the bound that the step minimizes.
		sums := t.correction(t.lo + i)
		for f, a := range around.Row(i) {
			z := t.z.Row(i)[f]
			fall := sums[f] * (a - z)
			if a > 0 && z > 0 {
				fall += a * t.m.Row(i)[f] * math.Log(z/a)
			}
			summary.Fall += 2 * t.control.Gauge.Scale * t.weights[f] * fall
		}
	}
}

// faint is the least share of a column's size that rough steps leave an entry, so that it can come back.
var faint = 1e-3

// largestDrop bounds the fraction by which a row's step lowers the model at any count.
func (t *tile) largestDrop(i int, curvature float64) float64 {
	around := t.around().Row(i)
	z := t.z.Row(i)
	unit := 1 / (t.control.Gauge.Scale * t.control.Gauge.Least)
	var most, sum float64
	// The Gram matrix times the row is Φ, and a·Φ is the sum of the counts that a component accounts for.
	for f, ratios := range t.curved(i, around) {
		if z[f] < around[f] {
			most = max(most, 1-z[f]/around[f])
			sum += t.weights[f] * (around[f] - z[f]) * ratios * unit
		}
	}
	return min(most, sum, math.Sqrt(math.Max(curvature, 0)*unit))
}

var boldness = 1.8

// holdBack shortens a Newton step until it is sure to lower the loss. Where the model falls by a fraction d, a logarithm
// curves at most 1/(1 − d) times as much as the quadratic. So any length under 2/(1 + 2d) will do.
func (t *tile) holdBack(summary *Summary) {
	type step struct{ slope, curvature, drop float64 }
	steps := make([]step, t.z.Rows)
	var largest float64
	for i := range steps {
		slope, curvature := t.alongStep(i)
		steps[i] = step{slope, curvature, t.largestDrop(i, curvature)}
		largest = max(largest, steps[i].drop)
	}
	for i, s := range steps {
		length := min(1, boldness/(1+boldness*s.drop))
		if t.op.CouplesRows {
			length = min(1, boldness/(1+boldness*largest))
		}
		if length < 1 {
			row := t.z.Slice(i, i+1)
			set(row, length, row, 1-length, t.around().Slice(i, i+1))
		}
		summary.Fall += length * (2*s.slope - length*s.curvature/(1-length*s.drop))
	}
	if !t.op.Convex {
		t.op.Apply(t.z.Dense(), prox.Step{})
	}
}

// extrapolate goes on by a factor and not by a difference, so that no entry reaches zero by it.
func (poisson) extrapolate(t *tile) {
	beta := t.control.Extrapolation
	leading := t.new.Leading.Slice(t.lo, t.lo+t.z.Rows)
	for j, z := range t.z.Data {
		previous := t.previous.Data[j]
		switch {
		case z == 0:
			leading.Data[j] = 0
		case z < previous:
			leading.Data[j] = z * z / (z + beta*(previous-z))
		default:
			leading.Data[j] = z + beta*(z-previous)
		}
	}
	switch {
	case t.op.ColumnSimplex:
		normalizeColumns(leading)
	case t.op.RowSimplex:
		for i := range leading.Rows {
			floats.Scale(1/floats.Sum(leading.Row(i)), leading.Row(i))
		}
	}
	if t.clip == nil || !t.op.ScaleFree {
		t.op.Apply(leading.Dense(), prox.Step{Rho: t.shared.rho})
	}
}

var mostGrowth = 2.0

func normalizeColumns(m kernel.Matrix) {
	for f := range m.Cols {
		column := columnOf(m, f)
		column.ScaleVec(1/column.Norm(1), column)
	}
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

// steer turns from rough steps to Newton's.
func (poisson) steer(s *Solver, c *Control, p progress) {
	isSlow := p.change <= roughTolerance && !c.Retreat
	isBrief := !s.isPlainlyPositive() || c.Revised > 0
	if c.Gauge.IsRough && (isSlow || c.age() >= int(mostRough) || isBrief && c.age() >= roughSteps) {
		c.Gauge.IsRough = false
		c.Calm = 0
	}
	if c.Search.Phase == dropping {
		c.Gauge.IsRough = true
	}
}

var roughTolerance, roughSteps, mostRough = 1e-4, 3, 50.0

// isPlainlyPositive says that rough steps meet the constraints exactly.
func (s *Solver) isPlainlyPositive() bool {
	isOther := func(mode int) bool { op := s.operators[mode]; return !op.Clip || !op.ScaleFree }
	return len(s.FreeModes) > 1 && !s.isRegularized() && !slices.ContainsFunc(s.FreeModes, isOther)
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
		objective:   2*c.Gauge.Scale*divergence + s.regularization(c, c.Moments),
	}
}
