package admm

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// huber is r² for a residual within δ = K·σ, and 2δ|r| − δ² beyond. σ is the median of |r| over the nonzero cells,
// scaled to the deviation of normal noise. Each update is least squares with the weights min(1, δ/|r|), which lies above the loss.
type huber struct {
	squared
	k float64
}

const (
	// defaultK keeps 95% of the precision of least squares on normal noise.
	defaultK = 1.345
	// medianToDeviation is 1 over the median size of a standard normal number.
	medianToDeviation = 1.4826
	// outlierDeviations is the least distance at which a cell is listed. Normal noise gets there in one cell of 16,000.
	outlierDeviations = 4
)

func newHuber(argument string, hasArgument bool) (loss, error) {
	const least, most = 0.1, 1000
	if !hasArgument {
		return huber{k: defaultK}, nil
	}
	k, err := strconv.ParseFloat(argument, 64)
	if err != nil || !(k >= least && k <= most) {
		return nil, fault.Invalidf("Options.Loss is huber:%s, but K must be a number from %v to %v, in units of the noise", argument, least, most)
	}
	return huber{k: k}, nil
}

func (h huber) traits() LossTraits {
	return LossTraits{Name: Huber, Spec: fmt.Sprintf("%s:%g", Huber, h.k), Sweeps: true, Listing: block.Observed, IsLocal: true, Discounts: true}
}

func (huber) checkData(data block.Stats, _ bool) error {
	const mostZeros = 50_000_000
	zeros := data.Observed - float64(data.Nonzeros)
	isSparse := zeros > 2*float64(data.Nonzeros) && data.Observed >= data.Missing
	if isSparse && zeros > mostZeros {
		return fault.Invalidf("the loss huber visits every observed cell, and takes a sparse tensor with at most 50 million zeros, but this one has %.3g. "+
			"Use Options.UnlistedMissing if unlisted cells are unknown, or the loss poisson for counts", zeros)
	}
	return nil
}

// The measures of an iteration. A histogram of the residuals follows them.
const (
	huberValue = iota
	// huberChange is the loss less that of the zero model, which a huge outlier does not swamp.
	huberChange
	// huberCapped is the sum of min(r², δ²).
	huberCapped
	huberMeasures
)

func (h huber) partial(s *Solver, c Control, v View, mode int, factors []block.Factor, threads int) Partial {
	sweep := newSweptModel(mode, factors, c.Weights).sweep(block.Observed)
	limit := h.k * c.Gauge.Scale
	switch {
	case s.surveys(c):
		sweep.Measures = 3 * histogramBins
		sweep.Judge = func(run *block.Run) { surveySizes(run, octavesOf(c.Data)) }
	case mode == s.lastMode():
		sweep.Derivatives = 2
		sweep.Measures = huberMeasures + histogramBins
		sweep.Judge = func(run *block.Run) {
			discount(run, limit)
			measureHuber(run, limit, fineAround(c.Gauge.Scale))
		}
	default:
		sweep.Derivatives = 2
		sweep.Judge = func(run *block.Run) { discount(run, limit) }
	}
	swept := v.Fitted.Sweep(sweep, &v.Memo.products, threads)
	return Partial{Products: block.Products{Values: swept.Products}, Corrections: swept.Grams, Measures: swept.Sums}
}

func octavesOf(data block.Stats) binning { return octavesBelow(math.Sqrt(data.Energy)) }

// surveySizes counts those of the data, the model and the residual.
func surveySizes(run *block.Run, bins binning) {
	for i, x := range run.Data {
		if x == 0 || math.IsNaN(x) {
			continue
		}
		for k, value := range [3]float64{x, run.Model[i], x - run.Model[i]} {
			run.Sums[k*histogramBins+bins.bin(math.Abs(value))]++
		}
	}
}

func discount(run *block.Run, limit float64) {
	for i, x := range run.Data {
		weight := limit / max(math.Abs(x-run.Model[i]), limit)
		if math.IsNaN(x) {
			weight = 0
			x = 0
		}
		run.Curvature[i] = weight
		run.Pull[i] = weight * x
	}
}

func huberOf(r, limit float64) float64 {
	within := min(math.Abs(r), limit)
	return within * (2*math.Abs(r) - within)
}

// sizeChange returns |x − m| − |x| without the rounding of a huge x.
func sizeChange(x, m float64) float64 {
	towards := m * math.Copysign(1, x)
	return max(-towards, towards-2*math.Abs(x))
}

func measureHuber(run *block.Run, limit float64, bins binning) {
	var value, change, capped float64
	counts := run.Sums[huberMeasures:]
	for i, x := range run.Data {
		if math.IsNaN(x) {
			continue
		}
		size := math.Abs(x - run.Model[i])
		within := min(size, limit)
		// The loss is 2δ|r| − δ² plus the square of what |r| lacks to δ.
		value += within * (2*size - within)
		change += 2*limit*sizeChange(x, run.Model[i]) + (limit-within)*(limit-within)
		capped += within * within
		if x != 0 {
			counts[bins.bin(size)]++
		}
	}
	run.Sums[huberValue] += value
	run.Sums[huberChange] += change
	run.Sums[huberCapped] += capped
}

func (huber) step(t *tile, summary *Summary) {
	t.minimize()
	for i := 0; t.isLast() && i < t.z.Rows; i++ {
		slope, curvature := t.alongStep(i)
		summary.Fall += 2*slope - curvature
	}
}

func (h huber) misfit(s *Solver, c *Control, p *progress) float64 {
	last := p.totals[s.lastMode()]
	if p.isSurvey {
		return h.gauge(s, c, p)
	}
	fall := last.Fall + s.refitWeights(c, p.scored, last.Correction, last.Inner)
	p.record.Loss = math.Max(last.Measures[huberValue]-fall, 0)
	change := last.Measures[huberChange] - fall
	capped := last.Measures[huberCapped]
	p.noise = capped / c.Data.Observed / cappedVariance(h.k)
	deviation := h.deviation(*c, last)
	// What the outliers add would hide every gain from the tolerance. So the misfit starts from the capped squares.
	if c.Gauge.IsNew {
		c.Gauge.Offset = capped - change
		// The last iteration had another loss, so the medians say whether this one is better.
		c.Objective = math.Sqrt((capped+s.regularization(*c, p.scored))/c.energy()) * c.Gauge.Scale / deviation
	}
	misfit := change + c.Gauge.Offset
	isStale := math.Abs(math.Log(deviation/c.Gauge.Scale)) > slack(*c) || misfit < capped/2 || misfit > 2*capped
	c.Gauge.IsNew = isStale && c.Search.Phase == descending
	if c.Gauge.IsNew {
		c.Gauge.Scale = deviation
		c.Best = Best{}
	}
	return math.Max(misfit, leastMisfit(c, capped))
}

// leastMisfit keeps an exchange from counting as a gain unless the capped squares fall too. Huber's loss
// grows without bound, so it would give up any component for one that fits a single wild cell.
func leastMisfit(c *Control, capped float64) float64 {
	switch c.Search.Phase {
	case descending:
		c.Gauge.Capped = capped
	case proving:
		if capped >= c.Gauge.Capped {
			return c.Best.Objective * c.Best.Objective * c.energy() * capped / c.Gauge.Capped
		}
	}
	return capped / 4
}

// reduce takes the squared error that it adds to be spread evenly, which costs most.
func (h huber) reduce(s *Solver, c Control, p progress, mayMix bool) (reduction, float64) {
	reduced, squares := s.reduce(c, p.scored, mayMix)
	return reduced, c.Data.Observed * huberOf(math.Sqrt(squares/c.Data.Observed), h.k*c.Gauge.Scale)
}

// slack is how far the estimate of the noise may be off. It grows, so that no fit goes round in a circle.
func slack(c Control) float64 { return 0.02 * (1 + float64(c.Iteration)/100) }

// cappedVariance is the mean of min(r², k²) for standard normal r.
func cappedVariance(k float64) float64 {
	beyond := math.Erfc(k / math.Sqrt2)
	return 1 - beyond - k*math.Sqrt(2/math.Pi)*math.Exp(-k*k/2) + k*k*beyond
}

func (huber) deviation(c Control, last *Summary) float64 {
	median := fineAround(c.Gauge.Scale).quantile(last.Measures[huberMeasures:], 0.5)
	return math.Max(medianToDeviation*median, leastDeviation(c))
}

// leastDeviation is where the estimate stops on data without noise.
func leastDeviation(c Control) float64 {
	return errorResolution * math.Sqrt(c.energy()/c.Data.Observed)
}

// gauge takes the units from the survey, and shrinks a start that was scaled to the outliers.
func (h huber) gauge(s *Solver, c *Control, p *progress) float64 {
	const bulk = 0.75
	bins := octavesOf(c.Data)
	counts := slices.Collect(slices.Chunk(p.totals[s.lastMode()].Measures, histogramBins))
	typical := bins.quantile(counts[0], bulk)
	c.Gauge = Gauge{Energy: typical * typical * float64(c.Data.Nonzeros), Typical: typical, IsNew: true}
	residuals := counts[2]
	modelled := bins.quantile(counts[1], bulk)
	if modelled > 2*typical && s.canRescale() {
		c.Weights = floats.ScaleTo(make([]float64, c.width()), typical/modelled, c.Weights)
		residuals = counts[0]
	}
	c.Gauge.Scale = math.Max(medianToDeviation*bins.quantile(residuals, 0.5), leastDeviation(*c))
	for bin, count := range residuals {
		p.record.Loss += count * huberOf(bins.edge(bin+1), h.k*c.Gauge.Scale)
	}
	return c.energy()
}

// The sums of a score.
const (
	// The first two leave out the outliers, and count the square of the least outlier's residual for each.
	cleanResidual = iota
	cleanEnergy
	cleanNegative
	outlierCount
	wholeValue
	// boundedSizes adds up |r| as far as the size of a typical value.
	boundedSizes
)

func (h huber) score(g Gauge, b *block.Block, origin []int, model sweptModel, threads int) (scoreSums, []block.Outlier) {
	far := math.Max(h.k, outlierDeviations) * g.Scale
	var found [block.MaxLanes][]block.Outlier
	sweep := model.sweep(block.Observed)
	sweep.Measures = len(scoreSums{})
	sweep.Judge = func(run *block.Run) {
		for i, x := range run.Data {
			if math.IsNaN(x) {
				continue
			}
			r := x - run.Model[i]
			run.Sums[wholeValue] += huberOf(r, h.k*g.Scale)
			run.Sums[boundedSizes] += min(math.Abs(r), g.Typical)
			if math.Abs(r) > far {
				found[run.Lane] = append(found[run.Lane], block.Outlier{Cell: run.Cell(i, origin), Value: x, Model: run.Model[i]})
				run.Sums[outlierCount]++
				r = far
				x = far
			}
			run.Sums[cleanResidual] += r * r
			run.Sums[cleanEnergy] += x * x
			run.Sums[cleanNegative] += x * min(x, 0)
		}
		if len(found[run.Lane]) > 2*block.MostOutliers {
			found[run.Lane] = block.Furthest(found[run.Lane])
		}
	}
	sums := scoreSums(b.Sweep(sweep, new(block.Memo), threads).Sums)
	return sums, block.Furthest(slices.Concat(found[:]...))
}

// conclude compares starts by a measure that they share, as each has a δ of its own. It is bounded, so that fitting a wild cell wins nothing.
func (h huber) conclude(s *Solver, c Control, sums scoreSums) LossScore {
	return LossScore{
		Value:       sums[wholeValue],
		Unexplained: sums[cleanResidual] / sums[cleanEnergy],
		Negative:    sums[cleanNegative] / sums[cleanEnergy],
		Noise:       c.Gauge.Scale,
		Threshold:   h.k * c.Gauge.Scale,
		Outliers:    sums[outlierCount],
		Objective:   sums[boundedSizes] + s.regularization(c, c.Moments)/(2*h.k*c.Gauge.Scale),
	}
}
