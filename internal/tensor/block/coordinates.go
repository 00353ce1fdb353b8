package block

import (
	"math"
	"slices"
	"sort"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// coordinates lists entries that share too few fibers to compress. Each long mode is cut into
// stripes of rows, and entries are grouped by their stripes in all of them. So one copy serves
// every mode: a lane takes the groups of one stripe, whose rows are its own and stay in cache.
type coordinates struct {
	Entries
	shape  []int
	sorted []int // the order of modes within a group
	plans  []scatter
	// striped has the long modes. A group's number has their stripes as its digits.
	striped []striping
	starts  []uint32 // where each group starts, then the end of the last
}

// striping says how a mode is cut.
type striping struct {
	mode int
	ends []uint32 // for each stripe, the row after its last
}

// newCoordinates groups entries, which are in the order of the modes sorted, and takes over their memory.
func newCoordinates(shape, sorted []int, e Entries, threads int) *coordinates {
	const smallestGroup = 256
	c := &coordinates{Entries: e, shape: shape, sorted: sorted, plans: make([]scatter, len(shape))}
	n := e.Len()
	var long []int
	for _, mode := range sorted {
		if isShort(shape[mode], n) {
			c.plans[mode] = planScatter(e.Index[mode], shape[mode], false)
		} else {
			long = append(long, mode)
		}
	}
	stripes := lanesFor(n)
	for stripes > 1 && math.Pow(float64(stripes), float64(len(long))) > float64(n/smallestGroup) {
		stripes--
	}
	stripeOf := make([][]byte, len(long))
	parallel.For(threadsFor(n, threads), len(long), func(_, k int) { stripeOf[k] = cutStripes(shape[long[k]], e.Index[long[k]], stripes) })
	for k, mode := range long {
		c.striped = append(c.striped, striping{mode, stripeEnds(stripeOf[k], stripes)})
	}
	c.group(stripeOf, threads)
	groups := len(c.starts) - 1
	repeat := groups
	for _, mode := range long {
		repeat /= stripes
		lanes := make([][]run, stripes)
		for g := range groups {
			stripe := g / repeat % stripes
			lanes[stripe] = append(lanes[stripe], run{int(c.starts[g]), int(c.starts[g+1])})
		}
		c.plans[mode] = scatter{lanes: lanes}
	}
	for mode, index := range c.Index {
		c.Index[mode] = trimmed(index)
	}
	c.Values = trimmed(c.Values)
	return c
}

// group puts the entries in the order of their groups, and sets starts. stripeOf has each row's stripe in each long mode.
func (c *coordinates) group(stripeOf [][]byte, threads int) {
	groups := 1
	for _, s := range c.striped {
		groups *= len(s.ends)
	}
	// A stored block is grouped already, and needs no number for each entry.
	if c.isGrouped(stripeOf, threads) {
		var number [1]uint32
		for g := range uint32(groups + 1) {
			start := sort.Search(c.Len(), func(i int) bool { return c.groupsOf(number[:], i, stripeOf)[0] >= g })
			c.starts = append(c.starts, uint32(start))
		}
		return
	}
	numbers := bulk.Unset[uint32](c.Len())
	inLanes(c.Len(), threads, func(lo, hi int) {
		c.groupsOf(numbers[lo:hi], lo, stripeOf)
	})
	c.starts = BucketStarts(groups, numbers)
	c.Entries = intoBuckets([]Entries{c.Entries}, [][]uint32{numbers}, c.starts, c.sorted, threads)
}

func (c *coordinates) isGrouped(stripeOf [][]byte, threads int) bool {
	isUnsorted := make([]bool, lanesFor(c.Len()))
	parallel.For(threads, len(isUnsorted), func(_, lane int) {
		var room [batchSize + 1]uint32 // each batch ends with the first entry of the next
		first, end := parallel.Span(c.Len(), len(isUnsorted), lane)
		for lo := first; lo < end && !isUnsorted[lane]; lo += batchSize {
			isUnsorted[lane] = !slices.IsSorted(c.groupsOf(room[:min(len(room), c.Len()-lo)], lo, stripeOf))
		}
	})
	return !slices.Contains(isUnsorted, true)
}

// groupsOf sets numbers to the groups of the entries from first on, and returns it.
func (c *coordinates) groupsOf(numbers []uint32, first int, stripeOf [][]byte) []uint32 {
	clear(numbers)
	for k, s := range c.striped {
		stripes := uint32(len(s.ends))
		ofRow := stripeOf[k]
		for i, row := range c.Index[s.mode][first:][:len(numbers)] {
			numbers[i] = numbers[i]*stripes + uint32(ofRow[row])
		}
	}
	return numbers
}

// cutStripes gives each row a stripe, so that stripes have about equally many entries.
func cutStripes(rows int, index []uint32, stripes int) []byte {
	stripeOf := make([]byte, rows)
	if stripes > 1 {
		for row, before := range BucketStarts(rows, index)[:rows] {
			stripeOf[row] = byte(min(stripes-1, int(before)*stripes/len(index)))
		}
	}
	return stripeOf
}

func stripeEnds(stripeOf []byte, stripes int) []uint32 {
	ends := make([]uint32, stripes)
	for stripe := range ends {
		end, _ := slices.BinarySearch(stripeOf, byte(stripe+1))
		ends[stripe] = uint32(end)
	}
	return ends
}

// sources returns the factors other than a mode's, with each entry's rows.
func (c *coordinates) sources(mode int, factors []Factor) (sources []kernel.Indexed) {
	for other, factor := range factors {
		if other != mode {
			sources = append(sources, kernel.Indexed{Rows: factor.Matrix, Index: c.Index[other]})
		}
	}
	return sources
}

func (c *coordinates) mttkrp(mode int, factors []Factor, memo *treeMemo, threads int) Products {
	// Listing an entry's row costs about as much as clearing this many rows and adding them up.
	const rowsPerListedEntry = 4
	plan := c.plans[mode]
	sources := c.sources(mode, factors)
	through := newFilter(c.Entries, mode, factors, memo, threads)
	if through != nil && !plan.private && through.share*float64(c.Len())*rowsPerListedEntry < float64(c.shape[mode]) {
		return plan.list(c.Index[mode], c.shape[mode], c.Values, sources, through, threads)
	}
	out := kernel.Indexed{Rows: clearedMatrix(c.shape[mode], rankOf(factors, mode), threads), Index: c.Index[mode]}
	plan.run(out, c.Values, sources, through, threads)
	return Products{Values: out.Rows}
}

func (c *coordinates) each(yield func(Entries) bool) {
	for lo := 0; lo < c.Len(); lo += batchSize {
		if !yield(c.slice(lo, min(lo+batchSize, c.Len()))) {
			return
		}
	}
}

func (c *coordinates) order() []int { return c.sorted }

func (c *coordinates) squares(threads int) squareSums {
	energy := perSlice(c.shape)
	parallel.For(threadsFor(c.Len(), threads), len(energy), func(_, mode int) {
		sums := energy[mode]
		values := c.Values
		for i, row := range c.Index[mode] {
			sums[row] += values[i] * values[i]
		}
	})
	return squareSums{tallyOf(c.Values), energy}
}

func (c *coordinates) bytes() int64 { return int64(c.Len()) * int64(8+4*len(c.Index)) }
