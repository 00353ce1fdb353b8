package bins

import (
	"bytes"
	"time"
)

// The years that a bin may be in.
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

// parseDigits reads 2024, 202401, 20240131, 2024013109, 202401310930 or 20240131093000.
func parseDigits(field []byte) (int64, bool) {
	switch len(field) {
	case 4, 6, 8, 12, 14:
	case 10:
		if number(field[:4]) < 1900 { // a Unix time before 2030
			return 0, false
		}
	default:
		return 0, false
	}
	full := []byte("00000101000000")
	copy(full, field)
	return clockOf(number(full[:4]), number(full[4:6]), number(full[6:8]), number(full[8:10]), number(full[10:12]), number(full[12:]))
}

// cutClock splits a field such as "1/31/24 9:30 PM" or "2024-01-31T09:30:00.5+01:00" into its date and the
// seconds from that day's midnight. With a date that has no time itself, it gives what labels.ParseTime would.
func cutClock(field []byte) (date []byte, seconds int64, hasOffset, ok bool) {
	colon := bytes.IndexByte(field, ':')
	if colon < 0 {
		return field, 0, false, true
	}
	if colon < 4 || len(field) < colon+3 {
		return nil, 0, false, false
	}
	start := colon - 2
	if field[start]-'0' > 9 {
		start++
	}
	date = field[:start-1]
	isSeparated := date[len(date)-1]-'0' <= 9 && (field[start-1] == ' ' || field[start-1] == 'T')
	h, minute, second := number(field[start:colon]), number(field[colon+1:colon+3]), 0
	rest := field[colon+3:]
	if len(rest) >= 3 && rest[0] == ':' {
		second = number(rest[1:3])
		rest = skipFraction(rest[3:])
	}
	if !isSeparated || min(h, minute, second) < 0 || h > 23 || max(minute, second) > 59 {
		return nil, 0, false, false
	}
	seconds = int64(60*minute + second)
	switch string(rest) {
	case "":
		return date, seconds + int64(3600*h), false, true
	case " AM":
		return date, seconds + int64(3600*(h%12)), false, true
	case " PM":
		return date, seconds + int64(3600*(h%12+12)), false, true
	}
	offset, ok := parseOffset(rest)
	return date, seconds + int64(3600*h) - offset, true, ok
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
		return 0, string(zone) == "Z" || string(zone) == " UTC"
	}
	hours, minutes := number(zone[1:3]), number(zone[4:])
	seconds = int64(3600*hours + 60*minutes)
	ok = hours >= 0 && minutes >= 0 && seconds <= 14*3600
	if zone[0] == '-' {
		return -seconds, ok
	}
	return seconds, ok && zone[0] == '+'
}
