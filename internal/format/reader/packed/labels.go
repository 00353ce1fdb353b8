package packed

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strconv"
)

// IsVector reports whether at most one length is above 1.
func IsVector(shape []int) bool { return len(shape) > 0 && Cells(shape) == int64(slices.Max(shape)) }

// ReadLabels reads count numbers as labels.
func ReadLabels(r io.Reader, t Type, count int64) ([]string, error) {
	if t.Size == 8 && t.Kind != Float {
		return readLongIntegers(r, t, count)
	}
	numbers, err := ReadNumbers(r, t, count)
	return spell(numbers, t), err
}

// readLongIntegers keeps every digit of identifiers, which a float would round.
func readLongIntegers(r io.Reader, t Type, count int64) (labels []string, err error) {
	stored := make([]byte, t.Size)
	for range count {
		_, err := io.ReadFull(r, stored)
		if errors.Is(err, io.EOF) {
			return nil, io.ErrUnexpectedEOF
		} else if err != nil {
			return nil, err
		}
		if t.BigEndian {
			slices.Reverse(stored)
		}
		bits := binary.LittleEndian.Uint64(stored)
		if t.Kind == Int {
			labels = append(labels, strconv.FormatInt(int64(bits), 10))
		} else {
			labels = append(labels, strconv.FormatUint(bits, 10))
		}
	}
	return labels, nil
}

// spell writes numbers of one type as labels. A fraction gets no more digits than its type is sure to
// hold, so that a computed 0.30000000000000004 is 0.3.
func spell(numbers []float64, t Type) []string {
	digits := 15
	if t.Size <= 4 {
		digits = 7
	}
	labels := make([]string, len(numbers))
	for i, x := range numbers {
		if x != float64(int64(x)) {
			x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
		}
		labels[i] = strconv.FormatFloat(x, 'f', -1, 64)
	}
	return labels
}
