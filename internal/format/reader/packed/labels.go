package packed

import (
	"slices"
	"strconv"
)

// IsVector reports whether at most one length is above 1.
func IsVector(shape []int) bool { return len(shape) > 0 && Cells(shape) == int64(slices.Max(shape)) }

// Spell writes numbers of one type as labels. A fraction gets no more digits than its type is sure to
// hold, so that a computed 0.30000000000000004 is 0.3.
func Spell(numbers []float64, t Type) []string {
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
