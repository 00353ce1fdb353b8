package columns

import (
	"slices"
	"strings"
	"unicode"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/tensorio/options"
)

// checkDefaults refuses to take the last column for the value and the others for modes where that is plainly not meant.
func (c *chooser) checkDefaults() error {
	if len(c.values) == 0 || len(c.modes) < input.MinOrder || len(c.modes) > input.MaxOrder {
		return nil // there is no tensor, which finish reports
	}
	value := c.values[0]
	p := c.profile(value)
	switch {
	case p.present > 0 && len(p.numbers) == 0 && p.kind >= dates && !slices.ContainsFunc(c.fields(value), isInfinity):
		return fault.Invalidf("the last column, %q, holds text such as %.40q, not values. With {Options.Modes} alone, rows are counted%s",
			c.names[value], slices.MaxFunc(c.fields(value), func(a, b string) int { return len(a) - len(b) }), c.advice("; try "))
	case c.req.Layout == input.Long || c.req.Shape != nil || c.req.IndexBase != nil || c.Headless:
		return nil
	case c.isUnixTime(value):
		return fault.Invalidf("the last column, %q, looks like a Unix time, not a value%s", c.names[value], c.advice("; give "))
	case c.endsInDates():
		return fault.Invalidf("the headers from %q on are dates, so those columns look like values, not labels%s, "+
			"or {Options.Layout} long to keep them as labels", c.names[FindAxis(c.Header).First], c.advice("; give "))
	case c.looksWide():
		return fault.Invalidf("the numbers in column %q look like values, not labels; give %s, "+
			"or {Options.Layout} long to keep them as labels", c.names[c.modes[1].column], asWide(options.Options{Modes: []string{c.spell(c.modes[0].column)}}))
	}
	for _, m := range c.modes {
		if c.looksMeasured(m.column) {
			return fault.Invalidf("the numbers in column %q look like measurements, not labels%s, or {Options.Layout} long to keep them as labels",
				c.names[m.column], c.advice("; give "))
		}
	}
	return nil
}

// endsInDates reports whether the value's column and the one before it are headed by dates.
func (c *chooser) endsInDates() bool {
	axis := FindAxis(c.Header)
	return axis.Numbers == nil && axis.Holds(c.values[0]) && axis.Holds(c.values[0]-1) && c.isMode(c.values[0]-1)
}

// isInfinity recognizes a value that reading the rows explains better.
func isInfinity(field string) bool {
	return strings.HasPrefix(strings.ToLower(strings.TrimLeft(field, "+-")), "inf")
}

// enoughRows is how many it takes for their being all different to be no accident.
const enoughRows = 8

// looksWide recognizes a column that names each row, followed by numbers only.
// As a long table, that would have one entry in each slice.
func (c *chooser) looksWide() bool {
	own, _ := c.candidates()
	first := c.profile(own[0])
	if len(own) < 3 || first.numeric() || !first.unique() || first.rows < 2 {
		return false
	}
	rest := own[1:]
	if slices.ContainsFunc(rest, func(column int) bool { return !c.profile(column).numeric() }) {
		return false
	}
	names := c.namesOf(rest)
	alike := shareStem(names) && !shareStem(c.namesOf(own)) || FindAxis(c.namesOf(own)).Len() == len(rest)
	varied := !slices.ContainsFunc(rest, func(column int) bool { return !c.profile(column).varied() })
	return alike || isUnnamed(strings.TrimSpace(c.Header[own[0]])) || varied && c.Complete && first.rows >= enoughRows
}

// shareStem recognizes names such as donorA and donorB, or s1 and s2.
func shareStem(names []string) bool {
	stem := func(name string) string {
		trimmed := strings.TrimRightFunc(name, unicode.IsDigit)
		if trimmed == name && len(name) > 2 {
			return name[:len(name)-1]
		}
		return trimmed
	}
	return !slices.ContainsFunc(names, func(name string) bool { return stem(name) != stem(names[0]) })
}

// looksMeasured recognizes fractions that hardly ever recur, in rows that other columns already tell apart.
// The points of an axis recur, or come in order.
func (c *chooser) looksMeasured(column int) bool {
	p := c.profile(column)
	if p.kind != fractional || p.present < 2*enoughRows || !p.varied() {
		return false
	}
	var keys []string
	for _, m := range c.modes {
		other := c.profile(m.column)
		if m.column < len(c.Header) && (!other.numeric() || !other.varied()) {
			keys = joinKeys(keys, c.fields(m.column))
		}
	}
	inOrder := IsMonotonic(slices.Compact(slices.Clone(p.numbers[:len(p.numbers)/2])))
	return countDistinct(keys) == p.rows && !inOrder
}
