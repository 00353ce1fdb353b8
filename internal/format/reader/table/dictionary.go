package table

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
)

// dictionary numbers the distinct labels of one mode of one chunk. It is reused between chunks
// and, unlike a map, allocates nothing for a new label.
type dictionary struct {
	valid func([]byte) bool
	seed  maphash.Seed
	slots []uint64 // open addressing; the hash in the top half, the number plus one in the bottom half
	// words has each label packed, or 0 for a long one. Packed labels are hashed by the multiplier.
	words      []uint64
	multiplier uint64
	text       []byte
	ends       []uint32 // label i is text[ends[i]:ends[i+1]]
}

func newDictionary(valid func([]byte) bool) *dictionary {
	return &dictionary{valid: valid, seed: maphash.MakeSeed(), multiplier: rand.Uint64() | 1, slots: make([]uint64, 64), ends: []uint32{0}}
}

// pack puts a label of up to seven bytes in one word, which is quicker to hash and to compare. Otherwise it returns 0.
func pack(label []byte) uint64 {
	if len(label) > 7 {
		return 0
	}
	word := uint64(1)
	for _, c := range label {
		word = word<<8 | uint64(c)
	}
	return word
}

// number returns the label's number, or false if it is not valid.
func (d *dictionary) number(label []byte) (uint32, bool) {
	word := pack(label)
	var hash uint64
	if word != 0 {
		high, low := bits.Mul64(word^d.multiplier, 0x9e3779b97f4a7c15)
		hash = (high ^ low) * d.multiplier >> 32
	} else {
		hash = maphash.Bytes(d.seed, label) >> 32
	}
	mask := uint64(len(d.slots) - 1)
	i := hash & mask
	for ; d.slots[i] != 0; i = (i + 1) & mask {
		slot := d.slots[i]
		if slot>>32 == hash {
			n := uint32(slot) - 1
			if word != 0 && d.words[n] == word || word == 0 && string(d.text[d.ends[n]:d.ends[n+1]]) == string(label) {
				return n, true
			}
		}
	}
	if !d.valid(label) {
		return 0, false
	}
	n := len(d.ends) - 1
	d.slots[i] = hash<<32 | uint64(n+1)
	d.words = append(d.words, word)
	d.text = append(d.text, label...)
	d.ends = append(d.ends, uint32(len(d.text)))
	if 2*n > len(d.slots) {
		d.grow()
	}
	return uint32(n), true
}

func (d *dictionary) grow() {
	old := d.slots
	d.slots = make([]uint64, 2*len(old))
	mask := uint64(len(d.slots) - 1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := slot >> 32 & mask
		for d.slots[i] != 0 {
			i = (i + 1) & mask
		}
		d.slots[i] = slot
	}
}

// take returns the labels, which share one string, and empties the dictionary.
func (d *dictionary) take() []string {
	text := string(d.text)
	labels := make([]string, len(d.ends)-1)
	for i := range labels {
		labels[i] = text[d.ends[i]:d.ends[i+1]]
	}
	clear(d.slots)
	d.words = d.words[:0]
	d.text, d.ends = d.text[:0], d.ends[:1]
	return labels
}
