package text

import (
	"bytes"
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Decimal says how a file writes fractions.
type Decimal int

const (
	// Plain takes a point for the decimal mark and refuses commas. It suits a file that has shown neither.
	Plain Decimal = iota
	// Either accepts the numbers that have only one reading: 1,5 and 1.5, but not 1,234 or 1.234.
	Either
	// Point has a decimal point, and commas between thousands.
	Point
	// Comma has a decimal comma, and points between thousands.
	Comma
)

// Mark returns the decimal mark to give to ScanFloat. For Either it returns a digit, which ScanFloat
// never takes for a mark, so that only whole numbers take the fast path.
func (d Decimal) Mark() byte {
	switch d {
	case Comma:
		return ','
	case Either:
		return '0'
	default:
		return '.'
	}
}

// Settled reports whether an option or a number has shown the decimal mark.
func (d Decimal) Settled() bool { return d == Point || d == Comma }

// Learn returns what is known once the field has been seen.
func (d Decimal) Learn(field []byte) Decimal {
	if d.Settled() || !bytes.ContainsAny(field, ".,") {
		return d
	}
	_, point := spelled(field, '.')
	_, comma := spelled(field, ',')
	switch {
	case point && !comma:
		return Point
	case comma && !point:
		return Comma
	}
	return d
}

// IsNumber reports whether the field is a finite number with either decimal mark.
func IsNumber(field []byte) bool {
	_, ok := Number(field)
	return ok
}

// CountNumbers counts the fields that are.
func CountNumbers[T string | []byte](fields []T) (n int) {
	for _, field := range fields {
		if IsNumber([]byte(field)) {
			n++
		}
	}
	return n
}

// Numbers reads those fields, and leaves out the others.
func Numbers(fields []string) (numbers []float64) {
	for _, field := range fields {
		if x, ok := Number([]byte(field)); ok {
			numbers = append(numbers, x)
		}
	}
	return numbers
}

// Number reads a field whose decimal mark is not known. Where both marks fit, it takes the point.
func Number(field []byte) (float64, bool) {
	value, ok := spelled(field, '.')
	if ok {
		return value, true
	}
	return spelled(field, ',')
}

var missingWords = [][]byte{
	[]byte(".."), // as the World Bank and the OECD write it
	[]byte("nan"), []byte("-nan"), []byte("+nan"), []byte("na"), []byte("n/a"), []byte("#n/a"),
	[]byte("<na>"), []byte("null"), []byte(`\n`),
}

// IsMissing reports whether the field is empty or a word for a missing value.
func IsMissing(field []byte) bool {
	for _, word := range missingWords {
		if len(word) == len(field) && bytes.EqualFold(word, field) {
			return true
		}
	}
	return len(field) == 0
}

// Value reads a whole field as a finite number, or as NaN if it marks a missing cell.
func (d Decimal) Value(field []byte) (float64, error) {
	value, end := ScanFloat(field, 0, d.Mark())
	if end == len(field) && end > 0 {
		return value, nil
	}
	field = bytes.TrimSpace(field)
	if IsMissing(field) {
		return math.NaN(), nil
	}
	withPoint, point := spelled(field, '.')
	withComma, comma := spelled(field, ',')
	agreed := !point || !comma || withPoint == withComma
	switch {
	case point && (d == Point || d == Either && agreed || d == Plain && !bytes.ContainsRune(field, ',')):
		return withPoint, nil
	case comma && (d == Comma || d == Either && agreed):
		return withComma, nil
	case !agreed:
		return 0, fault.Errorf("the value %.40q is %v with {Options.Decimal} point and %v with {Options.Decimal} comma; give one of them",
			field, withPoint, withComma)
	case point:
		return 0, fault.Errorf("the value %.40q needs {Options.Decimal} point, for the whole file", field)
	case comma:
		return 0, fault.Errorf("the value %.40q needs {Options.Decimal} comma, for the whole file", field)
	}
	return 0, fmt.Errorf("the value %.40q is not a finite number", field)
}

// spelled reads a number as people write them: with separators between thousands, a typographic
// or trailing minus, an accountant's brackets, full-width digits or Fortran's exponent letter.
func spelled(field []byte, mark byte) (float64, bool) {
	var room, spare [48]byte
	number := toASCII(room[:0], bytes.TrimSpace(field))
	sign := 1.0
	n := len(number)
	switch {
	case n > 2 && number[0] == '(' && number[n-1] == ')':
		number, sign = number[1:n-1], -1
	case n > 1 && number[n-1] == '-':
		number, sign = number[:n-1], -1
	case n > 1 && number[0] == '-':
		number, sign = number[1:], -1
	case n > 1 && number[0] == '+':
		number = number[1:]
	}
	if len(number) == 0 || number[0] == '-' || number[0] == '+' {
		return 0, false
	}
	number = ungroup(spare[:0], number, mark)
	value, end := ScanFloat(number, 0, mark)
	return sign * value, end == len(number)
}

func toASCII(dst, field []byte) []byte {
	for len(field) > 0 {
		r, size := utf8.DecodeRune(field)
		field = field[size:]
		switch {
		case r == '−' || r == '–':
			r = '-'
		case r == '\u00a0' || r == '\u202f' || r == '\u2009' || r == '\'' || r == '’':
			r = ' '
		case r == 'd' || r == 'D':
			r = 'e'
		case '！' <= r && r <= '～':
			r -= '！' - '!'
		case r >= utf8.RuneSelf:
			r = '?'
		}
		dst = append(dst, byte(r))
	}
	return dst
}

// ungroup drops the separators of a whole part that is written in groups of three.
func ungroup(dst, number []byte, mark byte) []byte {
	_, i := scanDigits(number, 0, 0)
	if i == 0 || i > 3 || i == len(number) || number[0] == '0' {
		return number
	}
	separator := number[i]
	if separator == mark || separator != ' ' && separator != ',' && separator != '.' {
		return number
	}
	dst = append(dst, number[:i]...)
	for i < len(number) && number[i] == separator {
		_, end := scanDigits(number, i+1, 0)
		if end != i+4 {
			return number
		}
		dst = append(dst, number[i+1:end]...)
		i = end
	}
	if bytes.ContainsAny(number[i:], "eE") {
		return number
	}
	return append(dst, number[i:]...)
}
