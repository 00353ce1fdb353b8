package columns

import (
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/format/labels"
	"github.com/meshntf/meshntf/internal/format/reader/text"
)

// Axis is a run of headers that are numbers or times in rising or falling order, such as wavelengths or years.
type Axis struct {
	// First and End bound its columns.
	First, End int
	// Numbers are the headers, or nil if they are times.
	Numbers []float64
}

// Len is the number of columns.
func (a Axis) Len() int { return a.End - a.First }

// Holds reports whether a column is on the axis.
func (a Axis) Holds(column int) bool { return column >= a.First && column < a.End }

// FindAxis returns the longest axis after a row's first field.
func FindAxis(row []string) (longest Axis) {
	for _, isPoint := range []func(string) bool{isNumber, isTime} {
		for first := 1; first < len(row); first++ {
			end := first
			for end < len(row) && isPoint(row[end]) {
				end++
			}
			// Times give no numbers, and so count as in order.
			numbers := text.Numbers(row[first:end])
			if end-first > longest.Len() && IsMonotonic(numbers) {
				longest = Axis{first, end, numbers}
			}
			first = end
		}
	}
	return longest
}

func isNumber(field string) bool { return text.IsNumber([]byte(field)) }

// isTime also takes the names of months and days.
func isTime(field string) bool {
	ordered, err := labels.Sort([]string{field}, "")
	return (ordered || err != nil) && !isNumber(field)
}

// IsMonotonic reports whether numbers strictly rise or strictly fall.
func IsMonotonic(numbers []float64) bool {
	rising := slices.Clone(numbers)
	if !slices.IsSorted(rising) {
		slices.Reverse(rising)
	}
	return slices.IsSorted(rising) && len(slices.Compact(rising)) == len(numbers)
}

// IsEven reports whether the steps between numbers differ from the first by no more than slack times it.
func IsEven(numbers []float64, slack float64) bool {
	for i := 2; i < len(numbers); i++ {
		first := numbers[1] - numbers[0]
		if math.Abs(numbers[i]-numbers[i-1]-first) > slack*math.Abs(first) {
			return false
		}
	}
	return true
}
