package main

import "slices"

// The caches that a prefetch can fill.
const (
	firstLevel  = "PLDL1KEEP"
	secondLevel = "PLDL2KEEP"
)

// load fills registers, two at a time, from an offset in bytes.
func (f *function) load(registers []neon, base general, offset int) {
	for pair := range slices.Chunk(registers, 2) {
		f.emit("FLDPQ %d(%v), (%s, %s)", offset, base, pair[0].low(), pair[1].low())
		offset += vectorBytes
	}
}

func (f *function) store(registers []neon, base general, offset int) {
	for pair := range slices.Chunk(registers, 2) {
		f.emit("FSTPQ (%s, %s), %d(%v)", pair[0].low(), pair[1].low(), offset, base)
		offset += vectorBytes
	}
}

// loadNext loads a vector and moves the cursor past it.
func (f *function) loadNext(pair []neon, cursor general) {
	f.emit("FLDPQ.P %d(%v), (%s, %s)", vectorBytes, cursor, pair[0].low(), pair[1].low())
}

// storeNext stores a vector and moves the cursor past it.
func (f *function) storeNext(pair []neon, cursor general) {
	f.emit("FSTPQ.P (%s, %s), %d(%v)", pair[0].low(), pair[1].low(), vectorBytes, cursor)
}

// alongRow loads a row from memory, a vector at a time, and calls use with each register of held and its counterpart.
// One pair is enough to load into, because the cores rename registers.
func (f *function) alongRow(held, pair []neon, row general, use func(held, loaded neon)) {
	for v := range len(held) / 2 {
		f.load(pair, row, v*vectorBytes)
		use(held[2*v], pair[0])
		use(held[2*v+1], pair[1])
	}
}

// rowAddress sets row = base + index[entry]·stride.
func (f *function) rowAddress(row, base, index, entry, stride general) {
	f.emit("MOVWU (%v)(%v<<2), %v", index, entry, row)
	f.emit("MADD %v, %v, %v, %v", stride, base, row, row)
}
