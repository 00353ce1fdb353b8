package binary

import (
	"bytes"
	"path"
	"strings"

	"github.com/meshntf/meshntf/internal/format/reader/genten"
	"github.com/meshntf/meshntf/internal/format/reader/matlab"
	"github.com/meshntf/meshntf/internal/format/reader/npy"
	"github.com/meshntf/meshntf/internal/format/reader/splatt"
)

// headBytes covers the whole header of the formats that are parsed from the head alone.
const headBytes = 2048

type kind int

const (
	unknown kind = iota
	kindNpy
	kindNpz
	kindMatlab
	kindOtherMatlab
	kindSplatt
	kindGenTen
	kindParquet
)

// Detect reports whether a file is in a binary format that this package reads, or recognizes in
// order to refuse it. The head is its first bytes, decompressed, and at least 128 of them.
func Detect(path string, head []byte) bool { return kindOf(path, head) != unknown }

// kindOf goes by the decompressed head, and by the name only where the head says nothing.
func kindOf(name string, head []byte) kind {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts(npy.Magic):
		return kindNpy
	case starts("PK\x03\x04") && bytes.Contains(head[:min(len(head), 128)], []byte(".npy")):
		return kindNpz
	case starts("PAR1\x15"): // the magic, and the first field of a page header
		return kindParquet
	case matlab.Detect(head):
		return kindMatlab
	case genten.Detect(head):
		return kindGenTen
	case splatt.Detect(head):
		return kindSplatt
	}
	switch path.Ext(strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(name), ".gz"), ".zst")) {
	case ".npy":
		return kindNpy
	case ".npz":
		return kindNpz
	case ".parquet", ".pq":
		return kindParquet
	case ".mat":
		// SPLATT and others also name text files .mat. Text, even in UTF-16, has no three zero bytes in a row.
		if starts("MATLAB") || bytes.Contains(head, []byte{0, 0, 0}) {
			return kindOtherMatlab
		}
	}
	return unknown
}
