package labels

import (
	"encoding/binary"
	"strings"
	"time"
)

// DateOrders are the values of Options.DateOrder.
var DateOrders = []string{"dmy", "mdy", "ymd"}

// scale is the kind of time that a label names: a date, or a point in any year, week or day.
// Only labels of one scale can be compared.
type scale int

const (
	notTime scale = iota
	calendar
	yearly
	weekly
	daily
)

// leapYear stands in for a year that is not written.
const leapYear = 2000

// reading says how to take a date such as 01/02/03, whose order of day, month and year is open.
type reading struct {
	order string
	given bool // by the caller, so it holds even for a separator that is unusual in that order
	used  bool // parse has met such a date
	// timed and zoned say that parse has met a time of day, and an offset from UTC.
	timed, zoned bool
}

// dateKey returns the key of labels that are on the same scale as the example.
func dateKey(example, order string, given bool) keyFunc {
	_, want := (&reading{order: order, given: given}).parse(example)
	return func(key []byte, label string) ([]byte, bool) {
		at, got := (&reading{order: order, given: given}).parse(label)
		key = binary.BigEndian.AppendUint64(key, uint64(at.Unix()+1<<39)<<24|uint64(at.Nanosecond()>>8))
		return append(key, byte(at.Nanosecond())), got == want && got != notTime
	}
}

func dependsOnOrder(label string) bool {
	r := reading{order: DateOrders[0]}
	r.parse(label)
	return r.used
}

func (r *reading) parse(label string) (time.Time, scale) {
	var room [maxTokens]token
	tokens := tokenize(room[:0], label)
	tokens, clock := r.cutClock(tokens)
	if len(tokens) == 0 && r.timed {
		return time.Unix(0, 0).Add(clock), daily
	}
	if len(tokens) > 0 {
		day := nameNumber(weekdays, tokens[0])
		if day > 0 && len(tokens) == 1 {
			return time.Unix(0, 0).UTC().AddDate(0, 0, day).Add(clock), weekly
		} else if day > 0 {
			tokens = tokens[1:]
		}
	}
	year, month, day, on := r.date(tokens)
	at := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if month < 1 || month > 12 || day < 1 || day > 28 && at.Day() != day {
		return at, notTime
	}
	return at.Add(clock), on
}

// date returns a month of 0 for what is not a date.
func (r *reading) date(t []token) (year, month, day int, on scale) {
	switch len(t) {
	case 1:
		return leapYear, nameNumber(months, t[0]), 1, yearly
	case 2:
		return twoParts(t[0], t[1])
	case 3:
		year, month, day = period(t)
		if month == 0 {
			year, month, day = r.threeParts(t[0], t[1], t[2])
		}
	}
	return year, month, day, calendar
}

func twoParts(a, b token) (year, month, day int, on scale) {
	switch {
	case a.isYear() && b.before != 0:
		return a.value, b.month(), 1, calendar
	case b.isYear() && b.before != 0:
		return b.value, a.month(), 1, calendar
	case a.isWord() && b.digits == 2 && b.before == '-': // Jan-24, as spreadsheets show a month
		return b.year(), a.month(), 1, calendar
	case a.isWord():
		return leapYear, a.month(), b.day(), yearly
	case b.isWord():
		return leapYear, b.month(), a.day(), yearly
	}
	return 0, 0, 0, notTime
}

// period returns the first day of 2024-Q1, Q1 2024 or 2024-W05.
func period(t []token) (year, month, day int) {
	yearToken, unit, number := t[0], t[1], t[2]
	if t[0].isWord() {
		unit, number, yearToken = t[0], t[1], t[2]
	}
	n := number.day()
	switch {
	case !yearToken.isYear() || n < 1:
	case unit.is("q") && n <= 4:
		return yearToken.value, 3*n - 2, 1
	case unit.is("w") && n <= 53:
		fourth := time.Date(yearToken.value, 1, 4, 0, 0, 0, 0, time.UTC) // always in week 1
		year, month, day := fourth.AddDate(0, 0, 7*(n-1)-(int(fourth.Weekday())+6)%7).Date()
		return year, int(month), day
	}
	return 0, 0, 0
}

func (r *reading) threeParts(a, b, c token) (year, month, day int) {
	switch {
	case a.isYear(), a.isAnyYear() && c.digits == 2 && (b.digits == 2 || b.isWord()):
		return a.value, b.month(), c.day()
	case c.year() == 0, a.digits > 2:
		return 0, 0, 0
	case a.isWord():
		return c.year(), a.month(), b.day()
	case b.isWord():
		return c.year(), b.month(), a.day()
	case b.before != c.before || strings.IndexByte("/-.", b.before) < 0,
		b.before == '.' && !c.isYear() && (a.digits < 2 || b.digits < 2): // a version such as 1.2.10
		return 0, 0, 0
	}
	r.used = true
	switch {
	case r.order == "dmy":
		return c.year(), b.month(), a.day()
	case r.order == "mdy" && (r.given || b.before != '.'):
		return c.year(), a.month(), b.day()
	case r.order == "ymd" && (r.given || b.before == '-') && a.year() > 0:
		return a.year(), b.month(), c.day()
	}
	return 0, 0, 0
}

// cutClock takes a time of day, as a span from midnight UTC, off the end of the tokens.
func (r *reading) cutClock(t []token) (rest []token, clock time.Duration) {
	for i := 0; i+1 < len(t); i++ {
		if t[i+1].before != ':' && !t[i+1].is("am") && !t[i+1].is("pm") {
			continue
		}
		clock, r.timed = r.parseClock(t[i:])
		if !r.timed {
			return nil, 0
		}
		if i > 0 && (t[i-1].is("t") || t[i-1].is("at")) {
			i--
		}
		return t[:i], clock
	}
	return t, 0
}

func (r *reading) parseClock(t []token) (time.Duration, bool) {
	hour := t[0].value
	if t[0].digits == 0 || hour > 24 {
		return 0, false
	}
	t = t[1:]
	var clock time.Duration
	for unit := time.Minute; unit >= time.Second && len(t) > 0 && t[0].before == ':'; unit /= 60 {
		if t[0].digits != 2 || t[0].value > 60 {
			return 0, false
		}
		clock += time.Duration(t[0].value) * unit
		t = t[1:]
	}
	if len(t) > 0 && t[0].before == '.' && t[0].digits > 0 {
		fraction := time.Duration(t[0].value)
		for range maxDigits - t[0].digits {
			fraction *= 10
		}
		clock += fraction
		t = t[1:]
	}
	if len(t) > 0 && t[0].is("am") {
		hour %= 12
		t = t[1:]
	} else if len(t) > 0 && t[0].is("pm") {
		hour = hour%12 + 12
		t = t[1:]
	}
	r.zoned = len(t) > 0
	offset, ok := parseZone(t)
	return clock + time.Duration(hour)*time.Hour - offset, ok
}

func parseZone(t []token) (offset time.Duration, ok bool) {
	if len(t) > 0 && (t[0].is("z") || t[0].is("utc") || t[0].is("gmt")) {
		t = t[1:]
	}
	if len(t) == 0 {
		return 0, true
	}
	minutes := t[0].value * 60
	switch {
	case len(t) == 1 && t[0].digits == 4:
		minutes = t[0].value/100*60 + t[0].value%100
	case len(t) == 2 && t[1].before == ':' && t[1].digits == 2:
		minutes += t[1].value
	case len(t) > 1:
		return 0, false
	}
	offset = time.Duration(minutes) * time.Minute
	if t[0].before == '-' {
		offset = -offset
	}
	return offset, (t[0].before == '-' || t[0].before == '+') && t[0].digits > 0 && minutes <= 14*60
}
