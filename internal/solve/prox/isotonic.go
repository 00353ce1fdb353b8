package prox

import "slices"

// pool is a run of entries that an isotonic regression sets to their mean.
type pool struct {
	count, mean float64
	scatter     float64 // half the sum of squares about the mean
	total       float64 // cost of this pool and all before it; only prefixCosts keeps it
}

// push appends x and pools adjacent violators, so that the means never fall.
func push(pools []pool, x float64) []pool {
	top := pool{count: 1, mean: x}
	for len(pools) > 0 && pools[len(pools)-1].mean > top.mean {
		below := pools[len(pools)-1]
		pools = pools[:len(pools)-1]
		count := below.count + top.count
		gap := top.mean - below.mean
		share := top.count / count
		top = pool{
			count:   count,
			mean:    below.mean + gap*share,
			scatter: below.scatter + top.scatter + gap*gap*below.count*share/2,
		}
	}
	return append(pools, top)
}

// increase replaces x by the nearest sequence that never falls.
func (w *workspace) increase(x []float64) {
	pools := w.pools[:0]
	for _, v := range x {
		pools = push(pools, v)
	}
	i := 0
	for _, p := range pools {
		for end := i + int(p.count); i < end; i++ {
			x[i] = p.mean
		}
	}
	w.pools = pools
}

// decrease replaces x by the nearest sequence that never rises.
func (w *workspace) decrease(x []float64) {
	slices.Reverse(x)
	w.increase(x)
	slices.Reverse(x)
}

// bestPeak returns the first k at which rising on x[:k] and falling on x[k:] costs least.
// This is unimodal regression by prefix isotonic regressions (Stout, 2008), in linear time.
func (w *workspace) bestPeak(x []float64, e entryStep) int {
	n := len(x)
	w.costs = resize(w.costs, 2*(n+1))
	rising := w.costs[:n+1]
	falling := w.costs[n+1:]
	w.prefixCosts(rising, x, e)
	slices.Reverse(x)
	w.prefixCosts(falling, x, e)
	slices.Reverse(x)
	best := 0
	for k := range rising {
		if rising[k]+falling[n-k] < rising[best]+falling[n-best] {
			best = k
		}
	}
	return best
}

// prefixCosts sets dst[k] to the least cost of a rising fit to x[:k].
// It only adds non-negative terms, so an input that already rises costs exactly zero.
func (w *workspace) prefixCosts(dst, x []float64, e entryStep) {
	pools := w.pools[:0]
	dst[0] = 0
	for i, v := range x {
		pools = push(pools, v)
		top := &pools[len(pools)-1]
		top.total = top.scatter + top.count*e.cost(top.mean)
		if len(pools) > 1 {
			top.total += pools[len(pools)-2].total
		}
		dst[i+1] = top.total
	}
	w.pools = pools
}
