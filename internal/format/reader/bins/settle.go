package bins

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/meshntf/meshntf/internal/format/labels"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/tensorio/options"
)

// Bin is how the fields of one file's column are grouped. It travels to workers as JSON.
type Bin struct {
	Size string
	Zone string `json:",omitempty"`
	// Order is that of dates such as 01/02/03, or empty if it is not known.
	Order string `json:",omitempty"`
	// Digits says that a number is a date such as 20240131. Otherwise it is a Unix time, with so many
	// Ticks to the second, or 0 if that is not known.
	Digits bool  `json:",omitempty"`
	Ticks  int64 `json:",omitempty"`
	// Undated says that the fields are times of day.
	Undated bool `json:",omitempty"`
	// Daily says that a duration is a time of any day, though the fields have dates.
	Daily bool `json:",omitempty"`
	// Instants says that the fields are Unix times or have offsets, so that the zone decides their bins.
	Instants bool `json:"-"`
}

// IsWidth reports whether the bin groups numbers, not times.
func (b *Bin) IsWidth() bool {
	s, _ := parseSize(b.Size)
	return s.unit == width
}

// Beside takes note of another bin of the same column. If that one tells the day, a duration under a day tells the time of day:
// with its date, each of its bins would meet only one of the other's.
func (b *Bin) Beside(other string) {
	own, _ := parseSize(b.Size)
	isTime, isWithinDay := IsTime(other)
	tellsDay := isTime && !isWithinDay
	b.Daily = b.Daily || tellsDay && own.unit == duration && own.needsClock()
}

// Settle finds from a column's first fields how it writes times.
func Settle(text string, opts options.Options, sample []string) (*Bin, error) {
	s, err := parseSize(text)
	if err != nil {
		return nil, err
	}
	b := &Bin{Size: text, Zone: opts.TimeZone, Order: opts.DateOrder}
	sample = slices.DeleteFunc(slices.Clone(sample), labels.IsMissing)
	if s.unit == width || len(sample) == 0 {
		return b, nil
	}
	_, err = strconv.ParseFloat(sample[0], 64)
	if err == nil {
		return b, b.settleNumbers(s, sample)
	}
	return b, b.settleDates(s, sample)
}

func (b *Bin) settleNumbers(s size, sample []string) error {
	b.Digits = true
	largest := 0.0
	for _, field := range sample {
		x, err := strconv.ParseFloat(field, 64)
		if err != nil {
			continue // reading it reports its line
		}
		_, isDate := parseDigits([]byte(field))
		b.Digits = b.Digits && isDate
		largest = max(largest, math.Abs(x))
	}
	// Below this lie years, hours and the day numbers of spreadsheets, which would all fall on the first days of 1970.
	const earliestUnixTime = 1e5
	switch {
	case b.Digits && s.needsClock() && len(sample[0]) <= len("20240131"):
		return errNoClock(sample[0])
	case b.Digits && len(sample[0]) == len("2024") && s.unit != year:
		return fmt.Errorf("%q is only a year; leave out the bin, or give a width such as 10", sample[0])
	case b.Digits:
		return nil
	case largest < earliestUnixTime && s.unit != duration:
		return fmt.Errorf("%q is not a date or a Unix time; leave out the bin, or give a width such as 10", sample[0])
	}
	b.Ticks = ticksOf(largest)
	b.Instants = true
	return nil
}

// ticksOf tells seconds from their thousandths, millionths and billionths, for any time after 1973.
func ticksOf(unixTime float64) int64 {
	ticks := int64(1)
	for ticks < 1e9 && math.Abs(unixTime) >= 1e11*float64(ticks) {
		ticks *= 1000
	}
	return ticks
}

func errNoClock(field string) error {
	return fmt.Errorf("%.40q has no time of day; use a bin such as date", field)
}

func (b *Bin) settleDates(s size, sample []string) error {
	var dated, timed, open bool
	var fitting []string
	most := 0
	for _, order := range labels.DateOrders {
		fit := 0
		for _, field := range sample {
			t, ok := labels.ParseTime(field, order, false)
			if !ok {
				continue
			}
			fit++
			dated = dated || t.HasDate
			timed = timed || t.HasClock
			open = open || t.DependsOnOrder
			b.Instants = b.Instants || t.HasOffset
		}
		if fit > most {
			most = fit
			fitting = nil
		}
		if fit == most {
			fitting = append(fitting, order)
		}
	}
	b.Undated = timed && !dated
	switch {
	case b.Undated && !s.needsClock():
		return fmt.Errorf("%.40q has no date; use a bin such as hour or 15m", sample[0])
	case dated && !timed && s.needsClock():
		return errNoClock(sample[0])
	case !open || b.Order != "":
		return nil
	case len(fitting) > 1:
		return fault.Errorf("dates such as %.40q can be read in several ways; give {Options.DateOrder} %s or {Options.DateOrder} %s",
			sample[0], fitting[0], fitting[1])
	}
	b.Order = fitting[0]
	return nil
}
