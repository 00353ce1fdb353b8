package labels

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
)

const (
	magic   = "NTFL"
	version = 1
)

var errDamaged = errors.New("the stored labels are truncated or damaged")

// Encode returns "NTFL", a version byte, the labels' count and their lengths as varints, and their text.
func Encode(labels []string) []byte {
	data := binary.AppendUvarint(append([]byte(magic), version), uint64(len(labels)))
	for _, label := range labels {
		data = binary.AppendUvarint(data, uint64(len(label)))
	}
	return append(data, strings.Join(labels, "")...)
}

// Decode reads what Encode wrote. The labels share one string, and do not keep data.
func Decode(data []byte) ([]string, error) {
	data, ok := bytes.CutPrefix(data, []byte(magic))
	if !ok || len(data) == 0 {
		return nil, errDamaged
	}
	if data[0] != version {
		return nil, fmt.Errorf("the stored labels have version %d, and this program reads version %d", data[0], version)
	}
	count, n := binary.Uvarint(data[1:])
	if n <= 0 {
		return nil, errDamaged
	}
	lengths := data[1+n:]
	rest := lengths
	total := uint64(0)
	for range count {
		length, n := binary.Uvarint(rest)
		if n <= 0 || length > uint64(len(rest)) {
			return nil, errDamaged
		}
		rest = rest[n:]
		total += length
	}
	if total != uint64(len(rest)) {
		return nil, errDamaged
	}
	text := string(rest)
	labels := make([]string, count)
	for i := range labels {
		length, n := binary.Uvarint(lengths)
		labels[i] = text[:length]
		text = text[length:]
		lengths = lengths[n:]
	}
	return labels, nil
}
