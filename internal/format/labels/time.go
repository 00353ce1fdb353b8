package labels

import "time"

// Time is a label that names a date, a time of day or both.
type Time struct {
	// At is in UTC. A time without a date falls on 1970-01-01.
	At time.Time
	// HasOffset says that the label is an instant. Otherwise At is only what a clock showed.
	HasDate, HasClock, HasOffset bool
	// DependsOnOrder says that it is a date such as 01/02/03.
	DependsOnOrder bool
}

// ParseTime reads a label with one of DateOrders. An order that is not given, but only tried,
// does not fit a separator that is unusual for it.
func ParseTime(label, order string, given bool) (Time, bool) {
	r := reading{order: order, given: given}
	at, on := r.parse(label)
	parsed := Time{At: at, HasDate: on == calendar, HasClock: r.timed, HasOffset: r.zoned, DependsOnOrder: r.used}
	if on == notTime && !r.used {
		return parseLogTime(label)
	}
	return parsed, on == calendar || on == daily
}

// logLayouts are the times of logs and programs that Sort takes for text, and whether each has an offset.
var logLayouts = []struct {
	layout    string
	hasOffset bool
}{
	{"20060102T150405", false},
	{"20060102T150405Z0700", true},
	{"02/Jan/2006:15:04:05 -0700", true},
	{"2006-01-02 15:04:05 -0700 MST", true},
	{time.ANSIC, false},
	{time.RubyDate, true},
}

func parseLogTime(label string) (Time, bool) {
	if len(label) < len(logLayouts[0].layout) {
		return Time{}, false
	}
	for _, form := range logLayouts {
		at, err := time.Parse(form.layout, label)
		if err == nil {
			return Time{At: at.UTC(), HasDate: true, HasClock: true, HasOffset: form.hasOffset}, true
		}
	}
	return Time{}, false
}
