package block

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Non-negativity and l1 leave most values of a very sparse tensor's factors at zero. An entry whose rows have no
// nonzero column in common adds nothing to any sum, and looking that up is far cheaper than fetching the rows.
// Skipping it changes no bit, so the choices here affect only speed.

// sieve finds the entries that may add something. It has a screen for each factor that is worth testing.
type sieve []screen

// screen has the support of each of a factor's rows, and each entry's row.
type screen struct {
	supports []support
	index    []uint32
}

// sampledEntries are those from which a sieve's gain is estimated.
const sampledEntries = 256

// candidate is a factor that could be tested, with the supports of the sampled entries' rows.
type candidate struct {
	Factor
	index   []uint32
	memo    *supportMemo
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
		count += int(min(s, 1))
	}
	return float64(count) / float64(len(supports))
}

// newSieve returns that for a mode's product, or nil if too few entries would be skipped for it to pay.
func newSieve(e Entries, mode int, factors []Factor, memo *treeMemo, threads int) (s sieve) {
	const fewestEntries = 256 * sampledEntries // with fewer, the sample would cost too much
	if e.Len() < fewestEntries {
		return nil
	}
	var candidates []*candidate
	for _, other := range otherModes(len(factors), mode) {
		c := &candidate{Factor: factors[other], index: e.Index[other], memo: &memo.supports[other]}
		c.sample()
		candidates = append(candidates, c)
	}
	slices.SortFunc(candidates, func(a, b *candidate) int {
		return cmp.Compare(shareNotEmpty(a.sampled[:]), shareNotEmpty(b.sampled[:]))
	})
	for _, c := range candidates[:cheapestScreens(candidates)] {
		s = append(s, screen{c.memo.of(c.Factor, threads), c.index})
	}
	return s
}

// cheapestScreens returns how many of the first candidates to test. Its costs are about nanoseconds of one core.
func cheapestScreens(candidates []*candidate) (screens int) {
	const (
		cachedValues    = 1 << 20
		perCachedValue  = 0.15
		perFetchedValue = 0.8
		perScannedValue = 0.6
		perTest         = 1.5
		perTaken        = 8.0
	)
	perValue := perCachedValue
	if slices.ContainsFunc(candidates, func(c *candidate) bool { return len(c.Data) > cachedValues }) {
		perValue = perFetchedValue
	}
	product := perValue * float64(candidates[0].Stride()*(len(candidates)+1))
	least := product
	common := slices.Repeat([]support{everyColumn}, sampledEntries)
	sifting := 0.0
	for k, c := range candidates {
		sifting += perTest
		if !c.memo.has(c.Factor) {
			sifting += perScannedValue * float64(len(c.Data)) / float64(len(c.index))
		}
		for i := range common {
			common[i] &= c.sampled[i]
		}
		cost := sifting + shareNotEmpty(common)*(perTaken+product)
		if cost < least {
			least = cost
			screens = k + 1
		}
	}
	return screens
}

// A sieve tests as many entries at once as a word has bits, with four supports in a word.
const (
	wordEntries  = 64
	supportWords = wordEntries / 4
)

// intersect clears, in the supports of the entries from first on, the columns that their rows lack.
// Word k has those of entries k, k+16, k+32 and k+48.
func (c screen) intersect(common *[supportWords]uint64, first int) {
	index := c.index[first:]
	if len(index) < wordEntries {
		index = slices.Concat(index, make([]uint32, wordEntries))
	}
	rows := (*[wordEntries]uint32)(index)
	of := c.supports
	for k := range common {
		common[k] &= uint64(of[rows[k]]) | uint64(of[rows[k+16]])<<16 | uint64(of[rows[k+32]])<<32 | uint64(of[rows[k+48]])<<48
	}
}

// test returns a bit for each of the entries from first on, which is set if it passes. No branch depends on the data.
func (s sieve) test(first int) (passing uint64) {
	const topBits = 0x8000_8000_8000_8000
	var common [supportWords]uint64
	fill(common[:], math.MaxUint64)
	for _, c := range s {
		c.intersect(&common, first)
	}
	for _, four := range common {
		// The sum carries into the top bit of each support that has a lower one.
		notEmpty := ((four&^topBits + ^uint64(topBits)) | four) & topBits
		passing = passing>>1 | notEmpty
	}
	return passing
}

// sift visits, in batches and in order, the places of those of some runs' entries that pass.
func (s sieve) sift(runs []run, visit func(places []uint32)) {
	const batch = 1024
	places := make([]uint32, 0, batch+wordEntries)
	for _, r := range runs {
		for first := r.lo; first < r.hi; first += wordEntries {
			beyond := max(0, first+wordEntries-r.hi)
			for passing := s.test(first) & (math.MaxUint64 >> beyond); passing != 0; passing &= passing - 1 {
				places = append(places, uint32(first+bits.TrailingZeros64(passing)))
			}
			if len(places) >= batch {
				visit(places)
				places = places[:0]
			}
		}
	}
	visit(places)
}

// addProducts is kernel.RowProducts on those of some runs' entries that pass.
func (s sieve) addProducts(out kernel.Indexed, values []float64, sources []kernel.Indexed, runs []run) {
	var takenValues []float64
	takenOut := kernel.Indexed{Rows: out.Rows}
	takenSources := make([]kernel.Indexed, len(sources))
	s.sift(runs, func(places []uint32) {
		takenValues = take(takenValues, values, places)
		takenOut.Index = take(takenOut.Index, out.Index, places)
		for k, source := range sources {
			takenSources[k] = kernel.Indexed{Rows: source.Rows, Index: take(takenSources[k].Index, source.Index, places)}
		}
		kernel.RowProducts(takenOut, takenValues, takenSources, 0, len(places))
	})
}

// take returns the elements at some places, in the memory of room if they fit.
func take[T any](room, from []T, places []uint32) []T {
	taken := slices.Grow(room[:0], len(places))[:len(places)]
	for i, place := range places {
		taken[i] = from[place]
	}
	return taken
}
