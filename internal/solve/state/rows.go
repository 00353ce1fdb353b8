package state

import "github.com/meshntf/meshntf/internal/tensor/kernel"

// Rows is the state of a run of one factor's rows.
type Rows struct {
	Mode, First int
	// Feasible satisfies the constraint: Z of AO-ADMM, Ã of ADMoM.
	Feasible kernel.Matrix
	// Dual is U√ρ of AO-ADMM, Y of ADMoM. It is empty while it is zero.
	Dual kernel.Matrix
	// Leading is the extrapolated Z of AO-ADMM, A of ADMoM. It is empty while it equals Feasible.
	Leading kernel.Matrix
	// Best is the rows of the model that Search.Best describes. It is empty until there is one.
	Best kernel.Matrix
}

// Shared returns the rows that the other modes are fitted against.
func (r Rows) Shared() kernel.Matrix {
	if r.Leading.Data == nil {
		return r.Feasible
	}
	return r.Leading
}

// Slice returns a view of the factor's rows from first to end, which r holds.
func (r Rows) Slice(first, end int) Rows {
	for _, m := range r.matrices() {
		if m.Data != nil {
			*m = m.Slice(first-r.First, end-r.First)
		}
	}
	r.First = first
	return r
}

// End is the row after the last.
func (r Rows) End() int { return r.First + r.Feasible.Rows }

// Clone returns a copy.
func (r Rows) Clone() Rows {
	for _, m := range r.matrices() {
		if m.Data != nil {
			*m = m.Clone()
		}
	}
	return r
}

func (r *Rows) matrices() [4]*kernel.Matrix {
	return [4]*kernel.Matrix{&r.Feasible, &r.Dual, &r.Leading, &r.Best}
}

// Join returns consecutive runs of a factor's rows as one. It copies them unless there is only one.
func Join(runs []Rows) Rows {
	whole := runs[0]
	for i, m := range whole.matrices() {
		if m.Data == nil {
			continue
		}
		var parts []kernel.Matrix
		for _, run := range runs {
			parts = append(parts, *run.matrices()[i])
		}
		*m = kernel.Stack(parts)
	}
	return whole
}
