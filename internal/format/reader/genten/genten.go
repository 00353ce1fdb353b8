// Package genten reads the headers of GenTen's sparse and dense binary formats.
package genten

import (
	"bytes"
	"fmt"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
)

// The names of the formats in a description.
const (
	SparseFormat = "GenTen sparse binary"
	DenseFormat  = "GenTen dense binary"
)

const sparseMagic, denseMagic = "sptn", "dntn"

var (
	shortNumber = packed.Type{Kind: packed.Uint, Size: 4}
	longNumber  = packed.Type{Kind: packed.Uint, Size: 8}
)

// Detect reports whether head starts as GenTen's binary files do. The high bytes of the order set
// them apart from text that starts with the same letters.
func Detect(head []byte) bool {
	return len(head) >= 8 && (string(head[:4]) == sparseMagic || string(head[:4]) == denseMagic) && head[6] == 0 && head[7] == 0
}

// Layout locates the entries of a file whose decompressed start is head, which Detect accepts.
func Layout(region packed.Region, head []byte) (*packed.Layout, error) {
	r := packed.Header{Reader: bytes.NewReader(head[len(sparseMagic):])}
	order := r.Length(shortNumber)
	valueBits := r.Length(shortNumber)
	if r.Err == nil && valueBits != 32 && valueBits != 64 {
		return nil, fmt.Errorf("the values have %d bits; GenTen writes 32 or 64", valueBits)
	}
	l := &packed.Layout{Format: DenseFormat, Dense: true, FirstFastest: true, Shape: r.Lengths(longNumber, order)}
	var fields []packed.Type
	if string(head[:4]) == sparseMagic {
		l = &packed.Layout{Format: SparseFormat, Shape: l.Shape}
		for mode, bits := range r.Lengths(longNumber, order) {
			if bits != 16 && bits != 32 && bits != 64 {
				return nil, fmt.Errorf("the indices of mode %d have %d bits; GenTen writes 16, 32 or 64", mode+1, bits)
			}
			fields = append(fields, packed.Type{Kind: packed.Uint, Size: bits / 8})
		}
	}
	l.Count = int64(r.Length(longNumber))
	fields = append(fields, packed.Type{Kind: packed.Float, Size: valueBits / 8})
	l.Strips = []packed.Strip{{Region: region, Skip: int64(len(head) - r.Len()), Fields: fields, Last: true}}
	return l, r.Err
}
