// Package prox parses the constraints on a factor and takes their proximal steps.
//
// Every step is exact: terms may be joined only where the joint problem has a finite algorithm.
package prox

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Operator is a parsed constraint. It is read-only, and safe for concurrent use.
type Operator struct {
	// Spec is the canonical spelling, without redundant terms.
	Spec string
	// L1, Ridge and Smooth are the W of each regularizer, or 0.
	L1, Ridge, Smooth float64
	// Clip says that the feasible set is just Lo <= x <= Hi, whatever the regularizers.
	Clip bool
	// Lo and Hi bound every feasible entry. They may be infinite.
	Lo, Hi float64
	// CouplesRows says that Apply needs the whole factor.
	CouplesRows bool
	// UniformMetric says that Apply needs every Rho to be equal.
	UniformMetric bool
	// ScaleFree says that a feasible factor stays so when a column is scaled by a number >= 0.
	ScaleFree bool
	// Convex says that the feasible set is known to be convex.
	Convex bool
	// Orthonormal says that the columns are orthonormal.
	Orthonormal bool
	// RowSimplex and ColumnSimplex say that each row, or each column, is non-negative and sums to one.
	RowSimplex, ColumnSimplex bool

	profile     profile
	cardinality int // 0 if absent
	project     func(*mat.Dense)
}

// profile says how each column must rise or fall.
type profile int

const (
	anyProfile profile = iota
	increasing
	decreasing
	unimodal
)

// Step has the weights of one proximal step, one a column. The zero value is the plain projection.
type Step struct {
	// Rho is positive; nil means ones.
	Rho []float64
	// L1 and Smooth must be nil or zero if the operator lacks that regularizer.
	L1, Smooth []float64
}

func (s Step) rho(f int) float64 {
	if s.Rho == nil {
		return 1
	}
	return s.Rho[f]
}

// relative returns a regularizer's weight in column f, in units of that column's Rho.
func (s Step) relative(weights []float64, f int) float64 {
	if weights == nil {
		return 0
	}
	return weights[f] / s.rho(f)
}

// Check refuses a size at which no factor is feasible.
func (o *Operator) Check(rows, rank int) error {
	if o.Orthonormal && rows < rank {
		return fault.Invalidf("constraint orthogonal is infeasible: %d orthonormal columns need as many rows, and the mode has %d", rank, rows)
	}
	return nil
}

// Apply replaces x by the feasible z that minimizes the sum, over columns f, of
//
//	Rho[f]/2 ‖z_f − x_f‖² + L1[f] ‖z_f‖₁ + Smooth[f]/2 Σ_i (z_{i+1,f} − z_{i,f})².
//
// Ties go to the earlier position. Ridge is left to the caller's normal equations.
// Unless CouplesRows is set, x may be any rows of the factor, and Apply does not allocate.
func (o *Operator) Apply(x *mat.Dense, s Step) {
	switch {
	case x.IsEmpty():
	case o.project != nil:
		o.project(x)
	case o.Orthonormal:
		polar(x)
	case o.RowSimplex:
		rowSimplex(x, s)
	case o.cardinality > 0:
		o.keepBest(x, s)
	case o.ColumnSimplex || o.profile != anyProfile || o.Smooth > 0 && s.Smooth != nil:
		o.applyToColumns(x, s)
	default:
		o.applyToEntries(x, s)
	}
}

func (o *Operator) applyToEntries(x *mat.Dense, s Step) {
	raw := x.RawMatrix()
	for i := range raw.Rows {
		row := raw.Data[i*raw.Stride:][:raw.Cols]
		for f, v := range row {
			if s.L1 == nil && o.Lo < v && v < o.Hi {
				continue // min and max are slow, as they mind NaN and the sign of zero
			}
			row[f] = o.entryStep(s, f).apply(v)
		}
	}
}

// entryStep is the step on one number: argmin over lo <= z <= hi of (z−x)²/2 + threshold |z|.
type entryStep struct{ lo, hi, threshold float64 }

func (o *Operator) entryStep(s Step, f int) entryStep {
	return entryStep{o.Lo, o.Hi, s.relative(s.L1, f)}
}

func (e entryStep) apply(x float64) float64 {
	if e.threshold > 0 {
		x -= max(-e.threshold, min(x, e.threshold))
	}
	return max(e.lo, min(x, e.hi))
}

// cost is the minimum that apply reaches.
func (e entryStep) cost(x float64) float64 {
	z := e.apply(x)
	return (z-x)*(z-x)/2 + e.threshold*math.Abs(z)
}

// gain is how much less apply(x) costs than zero.
func (e entryStep) gain(x float64) float64 {
	z := e.apply(x)
	return z*(x-z/2) - e.threshold*math.Abs(z)
}
