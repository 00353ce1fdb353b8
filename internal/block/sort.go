package block

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/meshntf/meshntf/internal/bulk"
	"github.com/meshntf/meshntf/internal/parallel"
)

// bucketStarts returns where each bucket starts once entries are grouped by key, then the end of the last.
func bucketStarts(buckets int, keys []uint32) []uint32 {
	starts := make([]uint32, buckets+1)
	for _, key := range keys {
		starts[key+1]++
	}
	for b := range buckets {
		starts[b+1] += starts[b]
	}
	return starts
}

// intoBuckets copies entries' values, and their indices in modes, into their buckets, keeping
// their order within each. It overwrites keys.
func intoBuckets(parts []Entries, keys, starts []uint32, modes []int, threads int) Entries {
	next := slices.Clone(starts)
	for i, key := range keys {
		keys[i] = next[key]
		next[key]++
	}
	out := Entries{Index: make([][]uint32, len(parts[0].Index))}
	parallel.For(threads, len(modes)+1, func(_, column int) {
		if column == 0 {
			out.Values = placeColumn(parts, keys, func(e Entries) []float64 { return e.Values })
		} else {
			mode := modes[column-1]
			out.Index[mode] = placeColumn(parts, keys, func(e Entries) []uint32 { return e.Index[mode] })
		}
	})
	return out
}

func placeColumn[T bulk.Number](parts []Entries, places []uint32, column func(Entries) []T) []T {
	out := bulk.Unset[T](len(places))
	for _, part := range parts {
		for i, v := range column(part) {
			out[places[i]] = v
		}
		places = places[part.Len():]
	}
	return out
}

// sortEntries returns a stably sorted copy: a counting sort on the leading modes, then each bucket by the rest.
func sortEntries(shape, order []int, parts []Entries, opts Options) Entries {
	threads, n := opts.Threads, countEntries(parts)
	if n == 0 {
		return NewEntries(len(shape), 0)
	}
	leading := 1
	for leading < len(order) && span(shape, order[:leading+1]) <= float64(n/16) {
		leading++
	}
	keys := bulk.Unset[uint32](n)[:0]
	for _, part := range parts {
		for i := range part.Len() {
			keys = append(keys, uint32(tupleOf(shape, order[:leading], part, i)))
		}
	}
	buckets := compressed{starts: bucketStarts(int(span(shape, order[:leading])), keys)}
	e := intoBuckets(parts, keys, buckets.starts, order[leading:], threads)
	if bulk.Recycle(keys); opts.Release {
		clear(parts)
		bulk.Reclaim(8 * n)
	}
	// The leading modes' indices follow from the buckets.
	parallel.For(threads, leading, func(_, k int) {
		mode, repeat, index := order[k], int(span(shape, order[k+1:leading])), bulk.Unset[uint32](n)
		for b, start := range buckets.starts[:len(buckets.starts)-1] {
			for i, row := start, uint32(b/repeat%shape[mode]); i < buckets.starts[b+1]; i++ {
				index[i] = row
			}
		}
		e.Index[mode] = index
	})
	buckets.values = e.Values
	tasks := lanesFor(n)
	parallel.For(threads, tasks, func(_, task int) {
		sorter := bucketSorter{Entries: e, shape: shape, modes: order[leading:]}
		for b, end := buckets.share(tasks, task); b < end; b++ {
			sorter.sort(int(buckets.starts[b]), int(buckets.starts[b+1]))
		}
	})
	return e
}

// bucketSorter sorts ranges of entries by modes, reusing its buffers.
type bucketSorter struct {
	Entries
	shape, modes []int
	places       []uint64
	rows         []uint32
	values       []float64
}

func (s *bucketSorter) compare(i, j int) int {
	for _, mode := range s.modes {
		if order := cmp.Compare(s.Index[mode][i], s.Index[mode][j]); order != 0 {
			return order
		}
	}
	return 0
}

func (s *bucketSorter) sort(lo, hi int) {
	i := lo + 1
	for i < hi && s.compare(i-1, i) <= 0 {
		i++
	}
	if i >= hi {
		return
	}
	s.rank(lo, hi)
	for _, mode := range s.modes {
		s.rows = reorder(s.Index[mode][lo:hi], s.places, s.rows)
	}
	s.values = reorder(s.Values[lo:hi], s.places, s.values)
}

// rank sets places to the positions in the range, in sorted order.
func (s *bucketSorter) rank(lo, hi int) {
	s.places = s.places[:0]
	placeBits := bits.Len(uint(hi - lo))
	if span(s.shape, s.modes) >= float64(uint64(1)<<(63-placeBits)) {
		for place := range hi - lo {
			s.places = append(s.places, uint64(place))
		}
		slices.SortStableFunc(s.places, func(a, b uint64) int { return s.compare(lo+int(a), lo+int(b)) })
		return
	}
	for place := range hi - lo {
		s.places = append(s.places, uint64(tupleOf(s.shape, s.modes, s.Entries, lo+place)<<placeBits|place))
	}
	slices.Sort(s.places)
	for i := range s.places {
		s.places[i] &= 1<<placeBits - 1
	}
}

func reorder[T any](column []T, places []uint64, buffer []T) []T {
	buffer = append(buffer[:0], column...)
	for i, place := range places {
		column[i] = buffer[place]
	}
	return buffer
}
