// Package bins groups the times or numbers of a column into the rows of a mode.
package bins

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// unit is a kind of bin.
type unit int

const (
	year unit = iota
	quarter
	month
	week
	date
	monthOfYear
	weekday
	hour
	duration
	width
)

// names are those of the units up to hour.
var names = []string{"year", "quarter", "month", "week", "date", "month-of-year", "weekday", "hour"}

// cycles has the number of bins of each unit that repeats.
var cycles = map[unit]int64{monthOfYear: 12, weekday: 7, hour: 24}

const secondsPerDay = 24 * 60 * 60

// size is a parsed bin. Bins are numbered by keys, which rise by one from each to the next.
type size struct {
	unit    unit
	seconds int64 // of a duration
	// A width is digits/scale. Both are whole, so that an edge such as 3 × 0.1 is the float nearest to 0.3.
	digits, scale float64
}

var (
	widthSyntax = regexp.MustCompile(`^(\d{0,15})(?:\.(\d{1,12}))?$`)
	daysSyntax  = regexp.MustCompile(`^\d{1,5}d$`)
)

func parseSize(text string) (size, error) {
	named := slices.Index(names, strings.ToLower(text))
	if named >= 0 {
		return size{unit: unit(named)}, nil
	}
	parts := widthSyntax.FindStringSubmatch(text)
	if parts != nil {
		digits, _ := strconv.ParseFloat(parts[1]+parts[2], 64)
		if digits > 0 {
			return size{unit: width, digits: digits, scale: math.Pow10(len(parts[2]))}, nil
		}
	}
	span, err := time.ParseDuration(text)
	if daysSyntax.MatchString(text) {
		span, err = time.ParseDuration(strings.TrimSuffix(text, "d") + "h")
		span *= 24
	}
	if err != nil || span <= 0 || span%time.Second != 0 {
		return size{}, fmt.Errorf("%.40q is not a bin; use %s, a duration such as 30s, 15m, 6h or 7d, or a width such as 0.5",
			text, strings.Join(names, ", "))
	}
	return size{unit: duration, seconds: int64(span / time.Second)}, nil
}

// Check refuses text that is not a bin.
func Check(text string) error {
	_, err := parseSize(text)
	return err
}

// IsTime reports whether text is a bin of times, and whether it is one that is shorter than a day.
func IsTime(text string) (isTime, isWithinDay bool) {
	s, err := parseSize(text)
	return err == nil && s.unit != width, err == nil && s.needsClock()
}

// needsClock reports whether a date alone cannot be put in a bin.
func (s size) needsClock() bool {
	return s.unit == hour || s.unit == duration && s.seconds < secondsPerDay
}

func floorDiv(a, b int64) int64 {
	quotient := a / b
	if a%b < 0 {
		quotient--
	}
	return quotient
}

func floorMod(a, b int64) int64 { return a - b*floorDiv(a, b) }

// daysAfterMonday is the weekday of 1970-01-01, a Thursday.
const daysAfterMonday = 3

// timeKey takes what a clock shows, in seconds from 1970.
func (s size) timeKey(clock int64) int64 {
	day := floorDiv(clock, secondsPerDay)
	switch s.unit {
	case date:
		return day
	case week:
		return floorDiv(day+daysAfterMonday, 7)
	case weekday:
		return floorMod(day+daysAfterMonday, 7)
	case hour:
		return (clock - day*secondsPerDay) / 3600
	case duration:
		return floorDiv(clock, s.seconds)
	}
	y, m, _ := time.Unix(clock, 0).UTC().Date()
	months := 12*int64(y) + int64(m-1)
	switch s.unit {
	case year:
		return int64(y)
	case quarter:
		return months / 3
	case monthOfYear:
		return months % 12
	}
	return months
}

// edge is the lowest number of a bin.
func (s size) edge(key int64) float64 { return float64(key) * s.digits / s.scale }

// numberKey reports false for a number so large that the edges near it are not exact.
func (s size) numberKey(x float64) (int64, bool) {
	if math.Abs(x)*s.scale+s.digits >= 1<<52 {
		return 0, false
	}
	key := int64(math.Floor(x * s.scale / s.digits))
	switch {
	case s.edge(key+1) <= x:
		key++
	case s.edge(key) > x:
		key--
	}
	return key, true
}

// label names a bin so that labels.Sort puts it in its place. Without dated, a duration is a time of any day.
func (s size) label(key int64, dated bool) string {
	day := func(number int64) time.Time { return time.Unix(number*secondsPerDay, 0).UTC() }
	switch s.unit {
	case quarter:
		return fmt.Sprintf("%d-Q%d", key/4, key%4+1)
	case month:
		return fmt.Sprintf("%d-%02d", key/12, key%12+1)
	case week:
		y, number := day(7 * key).ISOWeek()
		return fmt.Sprintf("%d-W%02d", y, number)
	case date:
		return day(key).Format(time.DateOnly)
	case monthOfYear:
		return time.Month(key + 1).String()[:3]
	case weekday:
		return time.Weekday((key + 1) % 7).String()[:3]
	case duration:
		return time.Unix(key*s.seconds, 0).UTC().Format(s.durationLayout(dated))
	case width:
		return strconv.FormatFloat(s.edge(key), 'f', -1, 64)
	}
	return strconv.FormatInt(key, 10)
}

func (s size) durationLayout(dated bool) string {
	clock := time.TimeOnly
	if s.seconds%60 == 0 {
		clock = "15:04"
	}
	switch {
	case s.seconds%secondsPerDay == 0:
		return time.DateOnly
	case dated:
		return time.DateOnly + " " + clock
	}
	return clock
}
