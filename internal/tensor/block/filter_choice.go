package block

import (
	"cmp"
	"slices"
)

// sampledEntries are those from which a filter's gain is estimated.
const sampledEntries = 256

// candidate is a factor that could be tested, with the supports of the sampled entries' rows.
type candidate struct {
	Factor
	index   []uint32
	sampled [sampledEntries]support
}

// sample takes evenly spaced entries.
func (c *candidate) sample() {
	for i := range c.sampled {
		row := int(c.index[len(c.index)/sampledEntries*i])
		c.sampled[i] = supportOf(c.Slice(row, row+1).Data)
	}
}

func shareNotEmpty(supports []support) float64 {
	count := 0
	for _, s := range supports {
		count += oneIfAny(s)
	}
	return float64(count) / float64(len(supports))
}

// newFilter returns that for a mode's product, or nil if too few entries would be skipped for it to pay.
func newFilter(e Entries, mode int, factors []Factor, memo *treeMemo, threads int) *filter {
	const fewestEntries = 256 * sampledEntries // with fewer, the sample would cost too much
	if e.Len() < fewestEntries {
		return nil
	}
	var candidates []*candidate
	for _, other := range otherModes(len(factors), mode) {
		c := &candidate{Factor: factors[other], index: e.Index[other]}
		c.Supports = cmp.Or(c.Supports, &memo.supports[other])
		c.sample()
		candidates = append(candidates, c)
	}
	slices.SortFunc(candidates, func(a, b *candidate) int {
		return cmp.Compare(shareNotEmpty(a.sampled[:]), shareNotEmpty(b.sampled[:]))
	})
	screens, s := cheapestFilter(candidates)
	for _, c := range candidates[:screens] {
		c.Supports.find(c.Factor, threads)
		s.screens = append(s.screens, screen{c.Supports, c.index})
	}
	return s
}

// cheapestFilter returns how many of the first candidates to test, and a filter that lacks only their screens.
// Its costs are about nanoseconds of one core.
func cheapestFilter(candidates []*candidate) (screens int, s *filter) {
	const (
		cachedValues    = 1 << 20
		perCachedValue  = 0.15
		perFetchedValue = 0.8
		perScannedValue = 0.6
		perCoarseTest   = 1.0
		perFineTest     = 4.0
		perTaken        = 8.0
	)
	perValue := perCachedValue
	if slices.ContainsFunc(candidates, func(c *candidate) bool { return len(c.Data) > cachedValues }) {
		perValue = perFetchedValue
	}
	product := perValue * float64(candidates[0].Stride()*(len(candidates)+1))
	least := product
	common := slices.Repeat([]support{everyColumn}, sampledEntries)
	scanning := 0.0
	// reaching has the share of the entries that pass each number of coarse tests.
	reaching := []float64{1}
	for k, c := range candidates {
		if !c.Supports.has(c.Factor) {
			scanning += perScannedValue * float64(len(c.Data)) / float64(len(c.index))
		}
		for i := range common {
			common[i] &= c.sampled[i]
		}
		passing := shareNotEmpty(common)
		reaching = append(reaching, reaching[k]*shareNotEmpty(c.sampled[:]))
		for coarse, share := range reaching {
			testing := perCoarseTest*float64(coarse) + share*perFineTest*float64(k+1)
			cost := scanning + testing + passing*(perTaken+product)
			if cost < least {
				least = cost
				screens = k + 1
				s = &filter{coarse: coarse, share: passing}
			}
		}
	}
	return screens, s
}
