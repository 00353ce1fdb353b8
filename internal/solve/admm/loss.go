package admm

import (
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// The losses. Weighted is what Squared becomes on a tensor with weights.
const (
	Squared  = "squared"
	Poisson  = "poisson"
	Huber    = "huber"
	Weighted = "weighted"
)

// loss is how a model's distance from the data is measured. Update minimizes a quadratic in each row,
// so a loss takes part by giving that quadratic's terms. One that embeds squared overrides only what differs.
type loss interface {
	traits() LossTraits
	// check refuses constraints that make no sense with the loss, and checkData a tensor.
	check(s *Solver) error
	checkData(data block.Stats, hasNegative bool) error
	// partial returns a block's share of the normal equations of a mode's rows.
	partial(s *Solver, c Control, v View, mode int, factors []block.Factor, threads int) Partial
	// step takes a tile to its new feasible rows, and extrapolate sets the leading rows beyond them.
	step(t *tile, summary *Summary)
	extrapolate(t *tile)
	// misfit returns the loss after an iteration, in the units of squares. It fits c's weights first if they are free.
	misfit(s *Solver, c *Control, p *progress) float64
	// reduce returns how an exchange drops its spare components, and the misfit that this adds.
	reduce(s *Solver, c Control, p progress, mayMix bool) (reduction, float64)
	// steer has the last word on what follows an iteration.
	steer(s *Solver, c *Control, p progress)
	// score returns the sums of a finished model over a block, and its outliers there. conclude takes the sums' totals.
	score(g Gauge, b *block.Block, origin []int, model sweptModel, threads int) (scoreSums, []block.Outlier)
	conclude(s *Solver, c Control, sums scoreSums) LossScore
}

// LossTraits say what a loss needs and allows.
type LossTraits struct {
	// Name is one of the losses, and Spec the same with its argument.
	Name, Spec string
	// Sweeps says that the loss visits the cells of Listing one by one, and gives each row a Gram matrix of its own.
	Sweeps  bool
	Listing block.Listing
	// IsLocal says that its quadratic holds only near the present model. Blocks then need the rows that are being
	// updated, and the first iteration only surveys the data.
	IsLocal bool
	// NeedsPositive says that neither data nor model may be negative. Leaps and learned shrinkage are then off.
	NeedsPositive bool
	// Discounts says that it takes some cells for outliers.
	Discounts bool
}

// Gauge is what a trial has learned of its loss's units. It is zero for plain least squares.
type Gauge struct {
	// Energy is what the misfit is set against.
	Energy float64
	// Scale is the mean weight, Huber's estimate of the noise, or the variance that turns Poisson's deviance into squares.
	Scale float64
	// Offset is added to Huber's loss, and IsNew says that Scale has changed since it was set.
	// Capped is the sum of the capped squares before an exchange.
	Offset, Capped float64
	IsNew          bool
	// Typical is the size that three quarters of the nonzeros are under.
	Typical float64
	// Least is a bound under the data's positive values. IsRough says that the steps are multiplicative.
	Least   float64
	IsRough bool
}

func (c Control) energy() float64 {
	if c.Gauge.Energy > 0 {
		return c.Gauge.Energy
	}
	return c.Data.Energy
}

func lossNamed(spec string) (loss, error) {
	name, argument, hasArgument := strings.Cut(spec, ":")
	switch {
	case spec == "" || spec == Squared:
		return squared{}, nil
	case spec == Poisson:
		return poisson{}, nil
	case name == Huber:
		return newHuber(argument, hasArgument)
	}
	return nil, fault.Invalidf("Options.Loss is %q, but must be %s, %s or %s[:K]", spec, Squared, Poisson, Huber)
}

// LossTraitsOf returns the traits of a loss.
func LossTraitsOf(spec string) (LossTraits, error) {
	l, err := lossNamed(spec)
	if err != nil {
		return LossTraits{}, err
	}
	return l.traits(), nil
}

func (s *Solver) lossFor(data block.Stats) loss {
	if data.Weight > 0 && !s.isOnCore {
		return weighted{}
	}
	return s.loss
}

// LossOn returns the traits of the loss on a tensor.
func (s *Solver) LossOn(data block.Stats) LossTraits { return s.lossFor(data).traits() }

// SharesOwnRows says that Multiply needs the rows of the mode that is being updated too.
func (s *Solver) SharesOwnRows() bool { return s.loss.traits().IsLocal }

// surveys says that the iteration that starts from c only measures the data and the start.
func (s *Solver) surveys(c Control) bool { return c.Iteration == 0 && s.loss.traits().IsLocal }

// canRescale says that a start's weights are the solver's to choose.
func (s *Solver) canRescale() bool { return s.carrier >= 0 || s.fitsWeights() }

// sweptModel is a block's rows of a model, as a sweep along a mode takes them.
type sweptModel struct {
	mode    int
	factors []block.Factor
	own     kernel.Matrix
}

func newSweptModel(mode int, factors []block.Factor, weights []float64) sweptModel {
	rows := factors[mode].Matrix
	own := kernel.NewUnset(rows.Rows, rows.Cols)
	sources := []kernel.Indexed{{Rows: rows}, {Rows: asRow(weights), Index: make([]uint32, rows.Rows)}}
	kernel.RowProducts(kernel.Indexed{Rows: own}, nil, sources, 0, rows.Rows)
	return sweptModel{mode, factors, own}
}

func (m sweptModel) sweep(listing block.Listing) block.Sweep {
	return block.Sweep{Listing: listing, Mode: m.mode, Factors: m.factors, Own: m.own}
}
