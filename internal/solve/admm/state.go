package admm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Status says whether a trial has stopped, and why.
type Status string

// The statuses.
const (
	Running        Status = "running"
	Converged      Status = "converged"
	TargetReached  Status = "target_reached"
	IterationLimit Status = "iteration_limit"
	Diverged       Status = "diverged"
)

// Rows is the state of a run of one factor's rows.
type Rows struct {
	Mode, First int
	// Feasible satisfies the constraint: Z of AO-ADMM, Ã of ADMoM.
	Feasible kernel.Matrix
	// Dual is U√ρ of AO-ADMM, Y of ADMoM. It is empty while it is zero.
	Dual kernel.Matrix
	// Leading is the extrapolated Z of AO-ADMM, A of ADMoM. It is empty while it equals Feasible.
	Leading kernel.Matrix
}

// Shared returns the rows that the other modes are fitted against.
func (r Rows) Shared() kernel.Matrix {
	if r.Leading.Data == nil {
		return r.Feasible
	}
	return r.Leading
}

// Part returns a copy of count of a whole factor's rows, from first on.
func (r Rows) Part(first, count int) Rows {
	r.First = first
	for _, m := range []*kernel.Matrix{&r.Feasible, &r.Dual, &r.Leading} {
		if m.Data != nil {
			*m = m.Slice(first, first+count).Clone()
		}
	}
	return r
}

// Control is the state of a trial apart from its rows.
type Control struct {
	Trial
	Data      block.Stats
	Iteration int
	Status    Status
	// Weights scale the components, so that factors keep a size near one in any units.
	Weights []float64
	// Moments are those of each mode's shared rows.
	Moments []Moments

	// Extrapolation is the next step's length, which grows up to Ceiling. Retreat says that the last step was dropped.
	Extrapolation, Ceiling float64
	Retreat                bool
	// Objective and Step, the largest relative change of a factor, are the last iteration's.
	Objective, Step float64
	// Calm counts the iterations in a row that hardly changed the objective.
	Calm int

	// Penalties has ADMoM's ρ for each mode.
	Penalties []float64
}

// MostlyMissing says that rows' Gram matrices are summed over observed cells, not corrected for missing ones.
func (c Control) MostlyMissing() bool { return c.Data.Missing > c.Data.Observed }

// Moments are the sums over a factor's rows that other modes need.
type Moments struct {
	Gram kernel.Matrix
	// L1 and Roughness are each column's absolute sum and squared differences, or zeros if not penalized.
	L1, Roughness []float64
}

func newMoments(rank int) Moments {
	return Moments{kernel.NewMatrix(rank, rank), make([]float64, rank), make([]float64, rank)}
}

func (m Moments) add(other Moments) {
	m.Gram.Add(other.Gram)
	floats.Add(m.L1, other.L1)
	floats.Add(m.Roughness, other.Roughness)
}

func (m Moments) columnNorm(f int) float64 { return math.Sqrt(m.Gram.Row(f)[f]) }

func (m Moments) norm() float64 { return math.Sqrt(trace(m.Gram)) }

func trace(m kernel.Matrix) (sum float64) {
	for f := range m.Rows {
		sum += m.Row(f)[f]
	}
	return sum
}

func gramProduct(moments []Moments, skip int) kernel.Matrix {
	grams := make([]kernel.Matrix, len(moments))
	for mode, m := range moments {
		grams[mode] = m.Gram
	}
	return kernel.Hadamard(grams, skip)
}

// Summary is what the rest of a trial learns of a row block's update. Those of one mode add up.
type Summary struct {
	Mode, First      int
	Shared, Feasible Moments
	// Inner and Correction come from the last mode only: each component's inner product with the
	// data, and what missing cells add to the components' Gram matrix. Neither includes the weights.
	Inner      []float64
	Correction kernel.Matrix
	// These are the squared norms of the primal residual, of the change in Feasible, and of Dual.
	Primal, Step, Multiplier float64
	// Penalty is the mean ρ, the same in every row block.
	Penalty float64
}

func newSummary(mode, first, rank int) Summary {
	return Summary{
		Mode: mode, First: first, Shared: newMoments(rank), Feasible: newMoments(rank),
		Inner: make([]float64, rank), Correction: kernel.NewMatrix(rank, rank),
	}
}

func (s *Summary) add(other Summary) {
	s.Shared.add(other.Shared)
	s.Feasible.add(other.Feasible)
	floats.Add(s.Inner, other.Inner)
	s.Correction.Add(other.Correction)
	s.Primal += other.Primal
	s.Step += other.Step
	s.Multiplier += other.Multiplier
	s.Penalty = other.Penalty
}

func (s *Summary) clear() {
	for _, sums := range [][]float64{
		s.Shared.Gram.Data, s.Shared.L1, s.Shared.Roughness, s.Feasible.Gram.Data, s.Feasible.L1, s.Feasible.Roughness, s.Inner, s.Correction.Data,
	} {
		clear(sums)
	}
	s.Primal, s.Step, s.Multiplier = 0, 0, 0
}

// byMode adds up summaries, which are in order of rows within each mode. A mode without any stays nil.
// A mode's only summary is its total, so totals must not be changed.
func byMode(summaries []Summary, order, rank int) []*Summary {
	totals, counts := make([]*Summary, order), make([]int, order)
	for i, s := range summaries {
		switch counts[s.Mode]++; counts[s.Mode] {
		case 1:
			totals[s.Mode] = &summaries[i]
		case 2:
			total := newSummary(s.Mode, 0, rank)
			total.add(*totals[s.Mode])
			totals[s.Mode] = &total
			fallthrough
		default:
			totals[s.Mode].add(s)
		}
	}
	return totals
}

// Partial is one cell's share of the normal equations of rows from First on.
type Partial struct {
	First       int
	Products    kernel.Matrix
	Corrections block.RowGrams
}

// Multiply returns a block's Partial for a mode, where the block starts at row first.
func Multiply(b *block.Block, mode, first int, factors []block.Factor, mostlyMissing bool, memo *block.Memo, threads int) Partial {
	return Partial{first, b.MTTKRP(mode, factors, memo, threads), b.GramCorrections(mode, factors, mostlyMissing, memo, threads)}
}

// History is a trial's records in one array, which is cheap to copy and to code however long it grows.
type History []float64

// With returns a longer copy.
func (h History) With(r Record) History {
	return slices.Concat(h, []float64{r.Error, r.Extrapolation}, r.Primal, r.Dual, r.Penalty)
}

// Records unpacks the history of a tensor of this order.
func (h History) Records(order int) (records []Record) {
	for v := range slices.Chunk(h, 2+3*order) {
		records = append(records, Record{len(records) + 1, v[0], v[1], v[2 : 2+order], v[2+order : 2+2*order], v[2+2*order:]})
	}
	return records
}

// Record is one iteration of a trial's history. Its slices have a value a mode.
type Record struct {
	Iteration     int       `json:"iteration"`
	Error         float64   `json:"relative_error"`
	Extrapolation float64   `json:"extrapolation"`
	Primal        []float64 `json:"primal"`
	Dual          []float64 `json:"dual"`
	Penalty       []float64 `json:"penalty"`
}
