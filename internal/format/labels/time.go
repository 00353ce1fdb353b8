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
	return parsed, on == calendar || on == daily
}
