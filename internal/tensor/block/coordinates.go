package block

import (
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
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
	group := bulk.Make[uint32](n)
	groups := 1
	for _, mode := range long {
		stripeOf := cutStripes(shape[mode], e.Index[mode], stripes)
		for i, row := range e.Index[mode] {
			group[i] = group[i]*uint32(stripes) + uint32(stripeOf[row])
		}
		groups *= stripes
		c.striped = append(c.striped, striping{mode, stripeEnds(stripeOf, stripes)})
	}
	c.starts = bucketStarts(groups, group)
	if !slices.IsSorted(group) {
		c.Entries = intoBuckets([]Entries{e}, [][]uint32{group}, c.starts, sorted, threads)
	}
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

// cutStripes gives each row a stripe, so that stripes have about equally many entries.
func cutStripes(rows int, index []uint32, stripes int) []byte {
	stripeOf := make([]byte, rows)
	if stripes > 1 {
		for row, before := range bucketStarts(rows, index)[:rows] {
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

func (c *coordinates) mttkrp(mode int, factors []Factor, _ *treeMemo, threads int) kernel.Matrix {
	var sources []kernel.Indexed
	for other, factor := range factors {
		if other != mode {
			sources = append(sources, kernel.Indexed{Rows: factor.Matrix, Index: c.Index[other]})
		}
	}
	out := kernel.Indexed{Rows: kernel.NewUnset(c.shape[mode], rankOf(factors, mode)), Index: c.Index[mode]}
	bulk.Clear(out.Rows.Data, threads)
	c.plans[mode].run(out, c.Values, sources, threads)
	return out.Rows
}

func (c *coordinates) each(yield func(Entries) bool) {
	for lo := 0; lo < c.Len(); lo += batchSize {
		if !yield(c.slice(lo, min(lo+batchSize, c.Len()))) {
			return
		}
	}
}

func (c *coordinates) order() []int { return c.sorted }

func (c *coordinates) sliceEnergy(int) [][]float64 {
	energy := perSlice(c.shape)
	for mode, index := range c.Index {
		for i, row := range index {
			energy[mode][row] += c.Values[i] * c.Values[i]
		}
	}
	return energy
}

func (c *coordinates) bytes() int64 { return int64(c.Len()) * int64(8+4*len(c.Index)) }
