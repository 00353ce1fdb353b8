package bins

import "time"

// The years that labels.ParseTime reads, and so those that a bin may be in.
const (
	firstYear = 1000
	lastYear  = 2999
)

// number reads decimal digits, or returns -1.
func number(digits []byte) int {
	n := 0
	for _, c := range digits {
		if c-'0' > 9 {
			return -1
		}
		n = 10*n + int(c-'0')
	}
	return n
}

// clockOf returns the seconds from 1970 to a time, or false if there is no such time.
func clockOf(y, m, d, h, minute, second int) (int64, bool) {
	if y < firstYear || y > lastYear || m < 1 || m > 12 || d < 1 || min(h, minute, second) < 0 || h > 23 || max(minute, second) > 59 {
		return 0, false
	}
	midnight := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	return midnight.Unix() + int64(3600*h+60*minute+second), d <= 28 || midnight.Day() == d
}

// parseDigits reads 2024, 202401, 20240131, 202401310930 or 20240131093000. Ten digits are left to be a Unix time.
func parseDigits(field []byte) (int64, bool) {
	switch len(field) {
	case 4, 6, 8, 12, 14:
	default:
		return 0, false
	}
	full := []byte("00000101000000")
	copy(full, field)
	return clockOf(number(full[:4]), number(full[4:6]), number(full[6:8]), number(full[8:10]), number(full[10:12]), number(full[12:]))
}

// parseISO is the fast path for 2024-01-31 and 2024-01-31T09:30:00.5+01:00. It gives what labels.ParseTime
// would, or reports false.
func parseISO(field []byte) (seconds int64, hasOffset, ok bool) {
	const dateLength, fullLength = len("2024-01-31"), len("2024-01-31T09:30:00")
	if len(field) < dateLength || field[4] != '-' || field[7] != '-' {
		return 0, false, false
	}
	y, m, d := number(field[:4]), number(field[5:7]), number(field[8:10])
	if len(field) == dateLength {
		seconds, ok = clockOf(y, m, d, 0, 0, 0)
		return seconds, false, ok
	}
	if len(field) < fullLength || field[10] != 'T' && field[10] != ' ' || field[13] != ':' || field[16] != ':' {
		return 0, false, false
	}
	seconds, ok = clockOf(y, m, d, number(field[11:13]), number(field[14:16]), number(field[17:19]))
	zone := skipFraction(field[fullLength:])
	if len(zone) == 0 {
		return seconds, false, ok
	}
	offset, isOffset := parseOffset(zone)
	return seconds - offset, true, ok && isOffset
}

func skipFraction(text []byte) []byte {
	if len(text) < 2 || text[0] != '.' || text[1]-'0' > 9 {
		return text
	}
	end := 2
	for end < min(len(text), len(".123456789")) && text[end]-'0' <= 9 {
		end++
	}
	return text[end:]
}

func parseOffset(zone []byte) (seconds int64, ok bool) {
	if len(zone) != len("+01:00") || zone[3] != ':' {
		return 0, string(zone) == "Z"
	}
	hours, minutes := number(zone[1:3]), number(zone[4:])
	seconds = int64(3600*hours + 60*minutes)
	ok = hours >= 0 && minutes >= 0 && seconds <= 14*3600
	if zone[0] == '-' {
		return -seconds, ok
	}
	return seconds, ok && zone[0] == '+'
}
