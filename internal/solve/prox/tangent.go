package prox

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// IsRegularized says that the operator has a regularizer.
func (o *Operator) IsRegularized() bool { return o.L1 > 0 || o.Ridge > 0 || o.Smooth > 0 }

// ForcesZeros says that the constraint sets entries to zero whatever the data.
func (o *Operator) ForcesZeros() bool { return o.cardinality > 0 || o.Orthonormal || o.Hi <= 0 }

// IsSymmetric says that a feasible factor stays so when a column is negated.
func (o *Operator) IsSymmetric() bool { return o.Lo == -o.Hi && !o.HasProfile() && o.project == nil }

// IsExtreme says that a weight or a bound is so far from one that its powers may not fit a float.
func (o *Operator) IsExtreme() bool {
	const widest = 1e15
	return slices.ContainsFunc([]float64{o.L1, o.Ridge, o.Smooth, math.Abs(o.Lo), math.Abs(o.Hi)}, func(x float64) bool {
		return x > widest && x <= math.MaxFloat64 || x > 0 && x < 1/widest
	})
}

// HasProfile says that each column must rise, fall or have one peak.
func (o *Operator) HasProfile() bool { return o.profile != anyProfile }

// IsUnconstrained says that every factor is feasible.
func (o *Operator) IsUnconstrained() bool {
	return o.Clip && math.IsInf(o.Lo, -1) && math.IsInf(o.Hi, 1)
}

// Tangent projects a direction on those along which the constraints that bind at a feasible factor keep binding.
// Where that set is not known to be flat, the direction becomes zero.
func (o *Operator) Tangent(factor, direction *mat.Dense) {
	if o.project != nil || o.Orthonormal {
		direction.Zero()
		return
	}
	at := factor.RawMatrix()
	along := direction.RawMatrix()
	if o.RowSimplex || !o.CouplesRows {
		for i := range at.Rows {
			o.tangent(line{at.Data[i*at.Stride:], along.Data[i*at.Stride:], at.Cols, 1}, o.RowSimplex)
		}
		return
	}
	for f := range at.Cols {
		column := line{at.Data[f:], along.Data[f:], at.Rows * at.Stride, at.Stride}
		if o.profile != anyProfile {
			column.pool()
		}
		o.tangent(column, o.ColumnSimplex)
	}
}

// line is a row or a column of a factor and of a direction: every step-th value before end.
type line struct {
	at, along []float64
	end, step int
}

// Binds says that a bound holds an entry of this value.
func (o *Operator) Binds(x float64) bool {
	return x <= o.Lo || x >= o.Hi || x == 0 && o.cardinality > 0
}

// tangent holds the entries that are at a bound, and if asked keeps the sum of the others.
func (o *Operator) tangent(l line, keepsSum bool) {
	var sum, free float64
	for k := 0; k < l.end; k += l.step {
		if o.Binds(l.at[k]) {
			l.along[k] = 0
			continue
		}
		sum += l.along[k]
		free++
	}
	for k := 0; keepsSum && k < l.end; k += l.step {
		if !o.Binds(l.at[k]) {
			l.along[k] -= sum / free
		}
	}
}

// pool makes each run of equal entries move as one.
func (l line) pool() {
	for first := 0; first < l.end; {
		var sum, count float64
		end := first
		for ; end < l.end && (end == first || l.at[end] == l.at[first]); end += l.step {
			sum += l.along[end]
			count++
		}
		for ; first < end; first += l.step {
			l.along[first] = sum / count
		}
	}
}
