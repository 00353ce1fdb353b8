package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// The most values of a core. It travels with the control state, and with missing cells its update costs their cube.
const (
	MaxCore            = 1 << 18
	MaxCoreWithMissing = 1 << 11
)

// tuckerModel is a core of this shape, multiplied by a factor along each mode.
// An iteration updates the core after the factors, as if it were one more mode.
type tuckerModel struct{ shape []int }

// IsTucker says that the model has a core.
func (p Problem) IsTucker() bool { return p.Core != nil }

// IsCore says that an element of Updates stands for the core.
func (s *Solver) IsCore(mode int) bool { return mode == len(s.Shape) }

// useCore makes the model a Tucker model. A fixed core stays among the updates, as its step also measures the error.
func (s *Solver) useCore() error {
	op, err := prox.Parse(s.CoreConstraint)
	if err != nil {
		return err
	}
	s.model = tuckerModel{s.Core}
	s.operators = append(s.operators, op)
	s.Updates = append(slices.Clone(s.FreeModes), len(s.Shape))
	return nil
}

func (s *Solver) coreOperator() *prox.Operator { return s.operators[len(s.Shape)] }

// fitsCore says that there is a core, and that it is free.
func (s *Solver) fitsCore() bool { return s.IsTucker() && !s.IsCoreFixed }

// Suits says that a stored control state is that of this kind of model, and of this core.
func (s *Solver) Suits(c Control) bool {
	hasWidth := func(m Moments, width int) bool { return m.Gram.Rows == width }
	if s.IsTucker() {
		return len(c.Weights) == tucker.Cells(s.Core) && slices.EqualFunc(c.Moments, s.Core, hasWidth)
	}
	return hasWidth(c.Moments[0], c.width())
}

// CheckCore refuses a tensor that a core of this shape, which may be nil, cannot be fitted to.
func CheckCore(core []int, data block.Stats) error {
	if core != nil && data.Weight > 0 {
		return fault.Invalidf("the tensor has weights (Options.Weight), but a Tucker model (Options.Core) takes plain least squares only")
	}
	if data.Missing > 0 && tucker.Cells(core) > MaxCoreWithMissing {
		return fault.Invalidf("Options.Core has %d values, but with missing cells it can have at most %d", tucker.Cells(core), MaxCoreWithMissing)
	}
	return nil
}

func (m tuckerModel) core(values []float64) tucker.Core {
	return tucker.Core{Shape: m.shape, Values: values}
}

func gramsOf(moments []Moments) []kernel.Matrix {
	grams := make([]kernel.Matrix, len(moments))
	for mode, m := range moments {
		grams[mode] = m.Gram
	}
	return grams
}

func ones(count int) []float64 { return slices.Repeat([]float64{1}, count) }

func asRow(values []float64) kernel.Matrix {
	row := kernel.NewMatrix(1, len(values))
	copy(row.Data, values)
	return row
}

func (m tuckerModel) width(_, mode int) int { return m.shape[mode] }

func (m tuckerModel) columnWeights(_ []float64, mode int) []float64 { return ones(m.shape[mode]) }

func (m tuckerModel) firstWeights(s *Solver, c Control, given Given) []float64 {
	if s.IsCoreFixed {
		return given.Weights
	}
	core := asRow(given.Weights)
	if !c.Warm {
		core = m.randomCore(s.coreOperator(), draw.Key(c.Seed).With(-1))
	}
	s.coreOperator().Apply(core.Dense(), prox.Step{})
	values := core.Row(0)
	energy := m.core(values).Energy(gramsOf(c.Moments)) * c.observedShare()
	if energy > 0 && !s.takesAll(c.Trial, given) {
		floats.Scale(math.Sqrt(c.Data.Energy/energy), values)
	}
	return values
}

// randomCore has a few large values. Were they all alike, so would be the columns that are fitted to them.
func (m tuckerModel) randomCore(op *prox.Operator, key draw.Key) kernel.Matrix {
	const squarings = 3
	core := kernel.NewMatrix(1, tucker.Cells(m.shape))
	for i := range core.Cols {
		core.Data[i] = drawEntry(op, key.With(i), squarings)
	}
	return core
}

// products of the core are the block's projection on the factors, as one row.
func (m tuckerModel) products(c Control, v View, mode int, factors []block.Factor, threads int) kernel.Matrix {
	if mode == len(m.shape) {
		return asRow(v.Fitted.Project(factors, &v.Memo.tucker, threads).Values)
	}
	return v.Fitted.TuckerProducts(mode, m.core(c.Weights), factors, &v.Memo.tucker, threads)
}

func (m tuckerModel) partial(c Control, v View, mode int, factors []block.Factor, threads int) Partial {
	return Partial{Products: block.Products{Values: m.products(c, v, mode, factors, threads)}, Corrections: m.corrections(c, v, mode, factors, threads)}
}

// corrections of the core are the block's whole term of its Gram matrix, if the tensor has missing cells.
func (m tuckerModel) corrections(c Control, v View, mode int, factors []block.Factor, threads int) block.RowGrams {
	switch {
	case c.Data.Missing == 0:
		return block.RowGrams{}
	case mode == len(m.shape):
		return block.RowGrams{Rows: []uint32{0}, Sums: asRow(v.Fitted.CoreGram(factors, &v.Memo.tucker, threads))}
	}
	return v.Fitted.TuckerCorrections(mode, m.core(c.Weights), factors, c.MostlyMissing(), &v.Memo.tucker, threads)
}

func (m tuckerModel) gram(weights []float64, moments []Moments, mode int) kernel.Matrix {
	return m.core(weights).Gram(mode, gramsOf(moments))
}

// configureTucker is configure for a factor under a convex constraint. The slices of a core overlap far more than
// the components of a CP model, so the Gram matrix has small eigenvalues that a ρ near its diagonal would hide.
func (m alternating) configureTucker(u *update) {
	const leastDamping = 1e-4
	isFree := u.clip != nil && *u.clip == kernel.Unbounded
	switch {
	case isFree && u.control.Iteration == 0 && !u.control.Warm && u.fitsCore():
		// Columns that were fitted to a random core would be nearly parallel, so they wait for one that is fitted.
		m.configureWith(u, schedule{steps: 1, relaxation: 1, damping: 1e6})
		u.fromZero = false
	case isFree:
		// A column whose slice of the core is only rounding would fall into the span of the others.
		m.configureWith(u, schedule{steps: 2, relaxation: 1, damping: 1e-6, negligible: 1e-16})
	default:
		m.configureWith(u, schedule{steps: 15, relaxation: 1.6, damping: math.Max(0.3*balancedDamping(u.gram), leastDamping)})
	}
}

func (tuckerModel) estimate(s *Solver, c *Control, p *progress) float64 {
	core := p.totals[s.lastMode()].Core
	c.Weights = core.Values
	p.misfit = core.Residual
	return core.Residual
}

func (m tuckerModel) hasDead(c Control) bool {
	unit := m.withUnitColumns(c.Weights, c.Moments, -1)
	for mode := range m.shape {
		if slices.Contains(sliceNorms(unit, mode), 0) {
			return true
		}
	}
	return false
}

// columnScales returns, for each value of the core, the product of its columns' norms in all modes but skip.
func columnScales(moments []Moments, skip int) tucker.Core {
	var norms [][]float64
	for mode, m := range moments {
		ofMode := ones(m.Gram.Rows)
		for f := 0; mode != skip && f < len(ofMode); f++ {
			ofMode[f] = m.columnNorm(f)
		}
		norms = append(norms, ofMode)
	}
	return tucker.Outer(norms)
}

// withUnitColumns returns the core that goes with columns of unit norm in all modes but skip.
func (tuckerModel) withUnitColumns(weights []float64, moments []Moments, skip int) tucker.Core {
	core := columnScales(moments, skip)
	floats.Mul(core.Values, weights)
	return core
}

func sliceNorms(core tucker.Core, mode int) []float64 {
	norms := core.SliceDots(mode, core.Values)
	for f, squares := range norms {
		norms[f] = math.Sqrt(squares)
	}
	return norms
}

func (m tuckerModel) score(s *Solver, v View, _ Scoring, weights []float64, rows []kernel.Matrix, _ bool, threads int) ([]float64, []block.SliceScores) {
	residual, seen, scores := v.Fitted.ScoreTucker(m.core(weights), rows, threads)
	var negative float64
	if !s.isSigned() {
		negative = v.Fitted.NegativeEnergy(threads)
	}
	return []float64{residual, negative, seen}, scores
}

// totals has one element in Seen, which is that of the whole model.
func (tuckerModel) totals(_ *Solver, c Control, sum []float64) Totals {
	t := Totals{Residual: sum[0], Negative: sum[1]}
	if c.Data.Missing > 0 {
		t.Seen = sum[2:]
	}
	return t
}
