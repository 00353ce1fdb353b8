// Package splatt reads the header of SPLATT's binary coordinate format.
package splatt

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
)

// Format names the format in a description.
const Format = "SPLATT binary"

// leadBytes covers the kind of file and the widths of an index and of a value.
const leadBytes = 4 + 8 + 8

// Detect reports whether head starts as SPLATT's binary files do.
func Detect(head []byte) bool {
	_, _, ok := types(head)
	return ok
}

// types reads the widths, which also tell the byte order of the machine that wrote them.
func types(head []byte) (index, value packed.Type, ok bool) {
	if len(head) < leadBytes {
		return index, value, false
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		indexSize, valueSize := order.Uint64(head[4:]), order.Uint64(head[12:])
		if (indexSize == 4 || indexSize == 8) && (valueSize == 4 || valueSize == 8) {
			big := order == binary.BigEndian
			return packed.Type{Kind: packed.Uint, Size: int(indexSize), BigEndian: big},
				packed.Type{Kind: packed.Float, Size: int(valueSize), BigEndian: big}, true
		}
	}
	return index, value, false
}

// Layout locates the entries of a file whose decompressed start is head.
func Layout(region packed.Region, head []byte) (*packed.Layout, error) {
	index, value, ok := types(head)
	if !ok || binary.LittleEndian.Uint32(head) != 0 {
		return nil, errors.New("this SPLATT file does not hold coordinates; write it with splatt convert -t bin")
	}
	r := packed.Header{Reader: bytes.NewReader(head[leadBytes:])}
	shape := r.Lengths(index, r.Length(index))
	l := &packed.Layout{Format: Format, Shape: shape, Count: int64(r.Length(index))}
	skip := int64(len(head) - r.Len())
	for range shape {
		l.Strips = append(l.Strips, packed.Strip{Region: region, Skip: skip, Fields: []packed.Type{index}})
		skip += l.Count * int64(index.Size)
	}
	l.Strips = append(l.Strips, packed.Strip{Region: region, Skip: skip, Fields: []packed.Type{value}, Last: true})
	return l, r.Err
}
