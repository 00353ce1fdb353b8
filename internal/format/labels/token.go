package labels

import "strings"

const (
	maxTokens = 16
	maxDigits = 9 // as in nanoseconds
)

var (
	months = []string{
		"january", "february", "march", "april", "may", "june",
		"july", "august", "september", "october", "november", "december",
	}
	weekdays = []string{"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}
)

// token is a number or a word of a date.
type token struct {
	word   string
	value  int
	digits int
	before byte // the separator just before it, or 0
}

// tokenize returns nil for a label that cannot be a date or a time.
func tokenize(tokens []token, s string) []token {
	for before := byte(0); s != ""; {
		t := token{before: before}
		n := digitRun(s)
		switch {
		case n > maxDigits || len(tokens) == maxTokens:
			return nil
		case n > 0:
			for _, c := range []byte(s[:n]) {
				t.value = 10*t.value + int(c-'0')
			}
			t.digits = n
		case isLetter(s[0]):
			for n < len(s) && isLetter(s[n]) {
				n++
			}
			t.word = s[:n]
		default:
			before, n = separator(s)
			if n == 0 {
				return nil
			}
			s = s[n:]
			continue
		}
		ordinal := t.is("st") || t.is("nd") || t.is("rd") || t.is("th")
		if !ordinal || before != 0 || len(tokens) == 0 {
			tokens = append(tokens, t)
		}
		s = s[n:]
		before = 0
	}
	return tokens
}

func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }

// separator returns the ASCII stand-in and the length of the separator that starts s, or 0.
func separator(s string) (byte, int) {
	switch s[0] {
	case ' ', '-', '/', '.', ',', ':', '+', '_':
		return s[0], 1
	}
	for _, wide := range []string{"年", "月", "日", "\u00a0", "\u202f"} {
		if strings.HasPrefix(s, wide) {
			return ' ', len(wide)
		}
	}
	return 0, 0
}

func (t token) is(word string) bool {
	return len(t.word) == len(word) && strings.EqualFold(t.word, word)
}
func (t token) isWord() bool { return t.digits == 0 }
func (t token) isYear() bool { return t.digits == 4 && t.value >= 1000 && t.value < 3000 }

// isAnyYear also takes those that stand for "always" and "never", as in 9999-12-31. It takes a whole date to tell them from codes.
func (t token) isAnyYear() bool { return t.digits == 4 && t.value > 0 }

// year, month and day return 0 for a token that cannot be one.
func (t token) year() int {
	const pivot = 69 // as in POSIX
	switch {
	case t.isAnyYear():
		return t.value
	case t.digits != 2:
		return 0
	case t.value >= pivot:
		return 1900 + t.value
	}
	return 2000 + t.value
}

func (t token) month() int {
	if t.isWord() {
		return nameNumber(months, t)
	}
	return t.day()
}

func (t token) day() int {
	if t.digits > 2 {
		return 0
	}
	return t.value
}

// nameNumber finds a word among names, whole or cut to three or more letters. It counts from 1.
func nameNumber(names []string, t token) int {
	n := len(t.word)
	if n >= 3 {
		for i, name := range names {
			if n <= len(name) && strings.EqualFold(t.word, name[:n]) {
				return i + 1
			}
		}
	}
	return 0
}
