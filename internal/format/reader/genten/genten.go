// Package genten reads the headers of GenTen's sparse and dense binary formats.
package genten

import (
	"bytes"
	"fmt"
	"io"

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
	r := bytes.NewReader(head[len(sparseMagic):])
	lead, err := packed.ReadLengths(r, shortNumber, 2)
	if err != nil {
		return nil, err
	}
	order := int64(lead[0])
	valueBits := lead[1]
	if valueBits != 32 && valueBits != 64 {
		return nil, fmt.Errorf("the values have %d bits; GenTen writes 32 or 64", valueBits)
	}
	l := &packed.Layout{Format: DenseFormat, Dense: true, FirstFastest: true}
	var fields []packed.Type
	shape, err := packed.ReadLengths(r, longNumber, order)
	if err == nil && string(head[:4]) == sparseMagic {
		l = &packed.Layout{Format: SparseFormat}
		fields, err = indexTypes(r, order)
	}
	if err != nil {
		return nil, err
	}
	count, err := packed.ReadLengths(r, longNumber, 1)
	if err != nil {
		return nil, err
	}
	l.Shape = shape
	l.Count = int64(count[0])
	fields = append(fields, packed.Type{Kind: packed.Float, Size: valueBits / 8})
	l.Strips = []packed.Strip{{Region: region, Skip: int64(len(head) - r.Len()), Fields: fields, Last: true}}
	return l, nil
}

func indexTypes(r io.Reader, order int64) ([]packed.Type, error) {
	widths, err := packed.ReadLengths(r, longNumber, order)
	if err != nil {
		return nil, err
	}
	types := make([]packed.Type, len(widths))
	for mode, bits := range widths {
		if bits != 16 && bits != 32 && bits != 64 {
			return nil, fmt.Errorf("the indices of mode %d have %d bits; GenTen writes 16, 32 or 64", mode+1, bits)
		}
		types[mode] = packed.Type{Kind: packed.Uint, Size: bits / 8}
	}
	return types, nil
}
