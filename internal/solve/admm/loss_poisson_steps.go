package admm

import (
	"math"

	"github.com/meshntf/meshntf/internal/solve/prox"
)

func (poisson) step(t *tile, summary *Summary) {
	if t.isRough(t.control, t.old.Mode) {
		t.roughStep(summary)
		return
	}
	if t.op.CouplesRows {
		t.coupledNewtonStep()
	} else {
		t.newtonStep()
	}
	t.holdBack(summary)
	if t.control.Search.Phase == competing {
		for j, z := range t.z.Data {
			t.work.Data[j] = math.Sqrt(z)
		}
		t.work.AddGram(summary.roots())
	}
}

// roughStep multiplies each row by Φ/S.
func (t *tile) roughStep(summary *Summary) {
	// An entry keeps at least this part of the least count, or it would take many steps to come back.
	const faint = 1e-3
	least := faint * t.control.Gauge.Least
	around := t.around()
	for i := range t.z.Rows {
		sums := t.correction(t.lo + i)
		ratios := t.m.Row(i)
		z := t.z.Row(i)
		for f, a := range around.Row(i) {
			z[f] = 0
			if ratios[f] > 0 && sums[f]*t.weights[f] > 0 {
				z[f] = max(a*ratios[f], least/t.weights[f]) / sums[f]
			}
		}
	}
	t.op.Apply(t.z.Dense(), prox.Step{})
	copy(t.v.Data, t.z.Data)
	for i := 0; t.isLast() && i < t.z.Rows; i++ {
		summary.Fall += t.roughFall(i)
	}
}

// roughFall returns that of the bound which a rough step minimizes.
func (t *tile) roughFall(i int) (fall float64) {
	sums := t.correction(t.lo + i)
	ratios := t.m.Row(i)
	z := t.z.Row(i)
	for f, a := range t.around().Row(i) {
		fall += t.weights[f] * sums[f] * (a - z[f])
		if a > 0 && z[f] > 0 {
			fall += t.weights[f] * a * ratios[f] * math.Log(z[f]/a)
		}
	}
	return 2 * t.control.Gauge.Scale * fall
}

// newtonStep takes each row to the exact minimum of its quadratic, since a few inner steps need not lower the loss at all.
// The active set is quickest from the entries that a step along each alone leaves positive.
func (t *tile) newtonStep() {
	copy(t.z.Data, t.previous.Data)
	for i := 0; t.op.Clip && i < t.z.Rows; i++ {
		gram, _ := t.ownGram(i)
		z := t.z.Row(i)
		products := t.m.Row(i)
		for f, curved := range t.curved(i, z) {
			if t.weights[f]*z[f]*gram.Row(f)[f]+products[f] < curved {
				z[f] = t.op.Lo
			}
		}
	}
	t.polish()
	copy(t.v.Data, t.z.Data)
}

// coupledNewtonStep takes inner steps from the U of a gradient step. The Gram matrices
// change so much between updates that the last one's U would throw the rows far off.
func (t *tile) coupledNewtonStep() {
	t.findSystems()
	for i := range t.z.Rows {
		z := t.previous.Row(i)
		v := t.v.Row(i)
		products := t.m.Row(i)
		for f, curved := range t.curved(i, z) {
			descent := t.weights[f]*(products[f]-curved) - t.shared.ridge[f]*z[f]
			v[f] = z[f] + descent/t.shared.rho[f]
		}
	}
	t.project()
	t.updateDual(t.u)
	t.iterate()
}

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

// safeLength is the part of a Newton step that is sure to lower the loss. Where the model falls by a fraction d,
// a logarithm curves at most 1/(1 − d) times as much as the quadratic. So any length under 2/(1 + 2d) will do.
func safeLength(drop float64) float64 {
	const underTwo = 1.8
	return min(1, underTwo/(1+underTwo*drop))
}

// holdBack shortens the rows' steps to a safe length, which coupled rows must share.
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
		length := safeLength(s.drop)
		if t.op.CouplesRows {
			length = safeLength(largest)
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

// extrapolate lowers an entry by a factor and not by a difference, so that none reaches zero by it.
func (poisson) extrapolate(t *tile) {
	beta := t.control.Extrapolation
	leading := t.new.Leading.Slice(t.lo, t.lo+t.z.Rows)
	for j, z := range t.z.Data {
		rise := beta * (z - t.previous.Data[j])
		leading.Data[j] = z + rise
		if rise < 0 {
			leading.Data[j] = z * z / (z - rise)
		}
	}
	projectPositive(t.op, leading)
}
