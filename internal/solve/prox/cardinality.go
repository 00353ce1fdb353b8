package prox

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// keepBest keeps the entries that gain most from being nonzero, and zeroes the others.
func (o *Operator) keepBest(x *mat.Dense, s Step) {
	w := workspaces.Get().(*workspace)
	defer workspaces.Put(w)
	rows, rank := x.Dims()
	w.costs = resize(w.costs, rows*rank)
	gains := w.costs
	positive := w.values[:0]
	for i := range rows {
		for f, v := range x.RawRowView(i) {
			gain := s.rho(f) * o.entryStep(s, f).gain(v)
			gains[i*rank+f] = gain
			if gain > 0 {
				positive = append(positive, gain)
			}
		}
	}
	w.values = positive
	cut, ties := cutoff(positive, o.cardinality)
	for i := range rows {
		row := x.RawRowView(i)
		for f, gain := range gains[i*rank:][:rank] {
			keep := gain > cut || math.IsNaN(gain) // a diverging fit must stay visible
			if gain == cut && ties > 0 {
				keep = true
				ties--
			}
			if keep {
				row[f] = o.entryStep(s, f).apply(row[f])
			} else {
				row[f] = 0
			}
		}
	}
}

// cutoff finds the count largest of some positive gains. They are all those above cut, and ties of those that equal it.
func cutoff(gains []float64, count int) (cut float64, ties int) {
	if len(gains) <= count {
		return 0, 0
	}
	cut = selectNth(gains, len(gains)-count)
	ties = count
	for _, gain := range gains {
		if gain > cut {
			ties--
		}
	}
	return cut, ties
}

// selectNth returns what x[n] would be after sorting, and reorders x.
// It sorts what is left if the pivots keep being bad.
func selectNth(x []float64, n int) float64 {
	for tries := 2 * bits.Len(uint(len(x))); tries > 0 && len(x) > 8; tries-- {
		a, b, c := x[len(x)/4], x[len(x)/2], x[len(x)-1-len(x)/4]
		pivot := max(min(a, b), min(max(a, b), c))
		below, above := partition(x, pivot)
		switch {
		case n < below:
			x = x[:below]
		case n >= above:
			x = x[above:]
			n -= above
		default:
			return pivot
		}
	}
	slices.Sort(x)
	return x[n]
}

// partition reorders x so that x[:below] < pivot < x[above:].
func partition(x []float64, pivot float64) (below, above int) {
	above = len(x)
	for i := 0; i < above; {
		v := x[i]
		switch {
		case v < pivot:
			x[i] = x[below]
			x[below] = v
			below++
			i++
		case v > pivot:
			above--
			x[i] = x[above]
			x[above] = v
		default:
			i++
		}
	}
	return below, above
}
