package block

import (
	"math"
	"math/bits"
	"slices"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Non-negativity and l1 leave most values of a very sparse tensor's factors at zero. An entry whose rows have no
// nonzero column in common adds nothing to any sum, and looking that up is far cheaper than fetching the rows.
// Skipping it changes no bit, so the choices here affect only speed.

// filter finds the entries that may add something.
type filter struct {
	// screens are the factors that are tested, the one with the fewest filled rows first.
	screens []screen
	// coarse counts those that first hold back the entries of their empty rows, which is the cheapest test.
	coarse int
	// share is an estimate of that of the entries which pass.
	share float64
}

// screen has the supports of a factor's rows, and each entry's row.
type screen struct {
	*Supports
	index []uint32
}

// wordEntries take the coarse test at once, a bit each.
const wordEntries = 64

// filledFrom returns a bit for each of the entries from first on, which is set if its row is not empty.
func (c screen) filledFrom(first int) (set uint64) {
	index := c.index[first:]
	if len(index) < wordEntries {
		index = slices.Concat(index, make([]uint32, wordEntries))
	}
	rows := (*[wordEntries]uint32)(index)
	is := c.isFilled
	for k := 0; k < wordEntries; k += 8 {
		r := (*[8]uint32)(rows[k:])
		eight := is[r[0]] | is[r[1]]<<1 | is[r[2]]<<2 | is[r[3]]<<3 | is[r[4]]<<4 | is[r[5]]<<5 | is[r[6]]<<6 | is[r[7]]<<7
		set = set>>8 | uint64(eight)<<56
	}
	return set
}

// filteredBatch places, and at most a word's more, are visited at once.
const filteredBatch = 1024

// eachPassing visits, in batches and in order, the places of those of some runs' entries that pass.
func (s *filter) eachPassing(runs []run, visit func(places []uint32)) {
	places := make([]uint32, 0, filteredBatch+wordEntries)
	for _, r := range runs {
		for first := r.lo; first < r.hi; first += wordEntries {
			passing := uint64(math.MaxUint64) >> max(0, first+wordEntries-r.hi)
			for _, c := range s.screens[:s.coarse] {
				passing &= c.filledFrom(first)
			}
			for ; passing != 0; passing &= passing - 1 {
				places = append(places, uint32(first+bits.TrailingZeros64(passing)))
			}
			if len(places) >= filteredBatch {
				visit(s.keepOverlapping(places))
				places = places[:0]
			}
		}
	}
	visit(s.keepOverlapping(places))
}

// keepOverlapping drops the places of the entries whose rows have no column in common. No branch depends on the data.
func (s *filter) keepOverlapping(places []uint32) []uint32 {
	var room [filteredBatch + wordEntries]support
	common := room[:len(places)]
	fill(common, everyColumn)
	for _, c := range s.screens {
		ofRow := c.ofRow
		for i, place := range places {
			common[i] &= ofRow[c.index[place]]
		}
	}
	kept := 0
	for i, place := range places {
		places[kept] = place
		kept += oneIfAny(common[i])
	}
	return places[:kept]
}

// addProducts is kernel.RowProducts on those of some runs' entries that pass.
func (s *filter) addProducts(out kernel.Indexed, values []float64, sources []kernel.Indexed, runs []run) {
	var taken picks
	var rows []uint32
	s.eachPassing(runs, func(places []uint32) {
		rows = take(rows, out.Index, places)
		taken.addProducts(kernel.Indexed{Rows: out.Rows, Index: rows}, values, sources, places)
	})
}

// listProducts returns the rows that addProducts would change, and what it would add to them.
func (s *filter) listProducts(index []uint32, values []float64, sources []kernel.Indexed, runs []run) ([]uint32, kernel.Matrix) {
	var places []uint32
	s.eachPassing(runs, func(batch []uint32) { places = append(places, batch...) })
	slots := take(nil, index, places)
	rows := slices.Clone(slots)
	slices.Sort(rows)
	rows = slices.Compact(rows)
	for i, row := range slots {
		slot, _ := slices.BinarySearch(rows, row)
		slots[i] = uint32(slot)
	}
	sums := kernel.NewMatrix(len(rows), sources[0].Rows.Cols)
	new(picks).addProducts(kernel.Indexed{Rows: sums, Index: slots}, values, sources, places)
	return rows, sums
}

// picks is the memory for the values and the rows of some entries.
type picks struct {
	values  []float64
	sources [kernel.MaxSources]kernel.Indexed
}

// addProducts is kernel.RowProducts on the entries at some places. out has an index for each of those.
func (p *picks) addProducts(out kernel.Indexed, values []float64, sources []kernel.Indexed, places []uint32) {
	p.values = take(p.values, values, places)
	for k, source := range sources {
		p.sources[k] = kernel.Indexed{Rows: source.Rows, Index: take(p.sources[k].Index, source.Index, places)}
	}
	kernel.RowProducts(out, p.values, p.sources[:len(sources)], 0, len(places))
}

// take returns the elements at some places, in the memory of room if they fit.
func take[T any](room, from []T, places []uint32) []T {
	taken := slices.Grow(room[:0], len(places))[:len(places)]
	for i, place := range places {
		taken[i] = from[place]
	}
	return taken
}
