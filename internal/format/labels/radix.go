package labels

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
)

// Group sizes up to which the simpler sort is the quicker one.
const (
	fewItems  = 8
	someItems = 256
)

// item is a label with eight bytes of its key, so that sorting seldom leaves the slice of items.
type item struct {
	word  uint64
	label uint32
}

type sorter struct {
	labels []string
	keys   []byte
	ends   []int // label i has the key keys[ends[i]:ends[i+1]]
	spare  []item
}

// sortedBy returns the labels in the order of their keys, or nil if one of them has no key.
func sortedBy(labels []string, key keyFunc) []string {
	// Trying a few labels first rejects most unsuitable key functions before the large allocations,
	// and estimates the room that the keys need.
	var sample []byte
	step := len(labels)/256 + 1
	for i, ok := 0, false; i < len(labels); i += step {
		sample, ok = key(sample, labels[i])
		if !ok {
			return nil
		}
	}
	s := sorter{labels: labels, keys: make([]byte, 0, min(len(sample)*(step+step/16), 64*len(labels))), ends: make([]int, len(labels)+1)}
	items := make([]item, len(labels))
	for i, label := range labels {
		var ok bool
		s.keys, ok = key(s.keys, label)
		if !ok {
			return nil
		}
		s.ends[i+1] = len(s.keys)
		items[i].label = uint32(i)
	}
	s.spare = make([]item, len(items))
	s.sort(items, 0)
	sorted := make([]string, len(items))
	for i, it := range items {
		sorted[i] = labels[it.label]
	}
	return sorted
}

func (s *sorter) key(it item, depth int) []byte {
	end := s.ends[it.label+1]
	return s.keys[min(s.ends[it.label]+depth, end):end]
}

// sort orders items whose keys agree in their first depth bytes.
func (s *sorter) sort(items []item, depth int) {
	if len(items) <= fewItems || !s.loadWords(items, depth) {
		slices.SortFunc(items, func(a, b item) int {
			order := bytes.Compare(s.key(a, depth), s.key(b, depth))
			if order != 0 {
				return order
			}
			return strings.Compare(s.labels[a.label], s.labels[b.label])
		})
		return
	}
	s.sortWords(items)
	for len(items) > 0 {
		n := 1
		for n < len(items) && items[n].word == items[0].word {
			n++
		}
		if n > 1 {
			s.sort(items[:n], depth+8)
		}
		items = items[n:]
	}
}

// loadWords sets each item's word to the eight bytes of its key from depth on. It reports whether any key has bytes there.
func (s *sorter) loadWords(items []item, depth int) (more bool) {
	for i := range items {
		var word [8]byte
		more = copy(word[:], s.key(items[i], depth)) > 0 || more
		items[i].word = binary.BigEndian.Uint64(word[:])
	}
	return more
}

// sortWords is a radix sort that skips the bytes in which all words agree.
func (s *sorter) sortWords(items []item) {
	if len(items) <= someItems {
		slices.SortFunc(items, func(a, b item) int { return cmp.Compare(a.word, b.word) })
		return
	}
	var differing uint64
	for _, it := range items {
		differing |= it.word ^ items[0].word
	}
	from, to := items, s.spare[:len(items)]
	for shift := 0; shift < 64; shift += 8 {
		if byte(differing>>shift) == 0 {
			continue
		}
		var next [256]int
		for _, it := range from {
			next[byte(it.word>>shift)]++
		}
		sum := 0
		for digit, count := range next {
			next[digit] = sum
			sum += count
		}
		for _, it := range from {
			digit := byte(it.word >> shift)
			to[next[digit]] = it
			next[digit]++
		}
		from, to = to, from
	}
	copy(items, from)
}
