package columns

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
)

// advice returns the flags that the first rows suggest, after a lead such as "; give ". It may be empty.
func (c *chooser) advice(lead string) string {
	flags := c.wideAdvice()
	if flags == "" {
		flags = c.longAdvice()
	}
	if flags == "" {
		return ""
	}
	return lead + flags
}

func (c *chooser) longAdvice() string {
	modes, values := c.propose()
	if modes == nil {
		return ""
	}
	flags := "Options.Modes " + input.ShellWord(strings.Join(modes, ","))
	if len(values) > 0 {
		flags += " Options.Value " + c.spellAll(values)
	}
	if c.areRatings(values) {
		flags += " Options.UnlistedMissing"
	}
	return flags
}

// alternative is what else the table could be read as, in case the tensor turns out to be doubtful.
func (c *chooser) alternative() input.Advice {
	req := c.req
	if req.Later || len(req.Modes) > 0 || req.Value != "" || req.Layout != "" || req.CellOrder > 0 || req.Shape != nil || req.IndexBase != nil {
		return input.Advice{Ratings: c.areRatings(c.values)}
	}
	modes, values := c.propose()
	var names []string
	for _, column := range values {
		names = append(names, c.spell(column))
	}
	return input.Advice{Modes: modes, Value: strings.Join(names, ","), Ratings: c.areRatings(c.values)}
}

// areRatings reports whether the value is one that is unknown, not zero, where it is not listed.
func (c *chooser) areRatings(values []int) bool {
	return len(values) == 1 && ratingName.MatchString(c.names[values[0]])
}

// propose returns no modes if the first rows suggest no tensor.
func (c *chooser) propose() (modes []string, values []int) {
	const mostLabels = 3
	own, folders := c.candidates()
	keys, times, values := c.sortOut(own)
	if len(times) > 0 && len(keys) > mostLabels-1 {
		// Whole numbers beside a time are often its parts.
		texts := slices.DeleteFunc(slices.Clone(keys), func(column int) bool { return c.profile(column).numeric() })
		if len(texts) > 0 {
			keys = texts
		}
	}
	keys = c.withoutEchoes(keys)
	for _, column := range slices.Concat(keys[:min(len(keys), mostLabels)], folders) {
		modes = append(modes, c.spell(column))
	}
	// Two labels and a value, such as a rating, need no time.
	if len(times) > 0 && (len(modes) < input.MinOrder || len(values) != 1) {
		modes = append(modes, c.spell(times[0])+":date", c.spell(times[0])+":hour")
	}
	order := len(modes) + min(1, max(0, len(values)-1))
	if len(modes) == 0 || order < input.MinOrder || order >= input.MaxOrder {
		return nil, nil
	}
	return modes, values
}

var (
	ratingName = regexp.MustCompile(`(?i)(^|[^a-z])(ratings?|stars)$`)
	valueName  = regexp.MustCompile(`(?i)rating|stars|score|count|amount|value|qty|quantity`)
	placeName  = regexp.MustCompile(`(?i)(^|[^a-z])(lat|lng|lon|long|latitude|longitude)$`)
)

// sortOut tells the columns that label a row from those that time it and those that were measured.
func (c *chooser) sortOut(own []int) (keys, times, values []int) {
	for _, column := range own {
		p := c.profile(column)
		name := c.names[column]
		measured := p.kind == fractional || p.varied() && p.present >= enoughRows || valueName.MatchString(name)
		switch {
		case p.kind == blank || placeName.MatchString(name):
		case p.timed && p.kind == dates || c.isUnixTime(column):
			times = append(times, column)
		case p.numeric() && measured && !idName.MatchString(name):
			values = append(values, column)
		case p.unique() && p.rows >= 4*enoughRows && idName.MatchString(name): // it only numbers the rows
		default:
			keys = append(keys, column)
		}
	}
	return keys, times, values
}

// withoutEchoes leaves out each column that follows from an earlier one, as a continent does from a country.
func (c *chooser) withoutEchoes(columns []int) (kept []int) {
	const most = 16
	for _, column := range columns[:min(len(columns), most)] {
		followsFrom := func(earlier int) bool {
			p := c.profile(earlier)
			pairs := joinKeys(joinKeys(nil, c.fields(earlier)), c.fields(column))
			return p.rows >= enoughRows && !p.varied() && countDistinct(pairs) == countDistinct(c.fields(earlier))
		}
		if !slices.ContainsFunc(kept, followsFrom) {
			kept = append(kept, column)
		}
	}
	return kept
}

// identifying returns the first of some columns that together tell the rows apart.
func (c *chooser) identifying(columns []int) (kept []int) {
	var keys []string
	distinct := 0
	for _, column := range columns {
		joined := joinKeys(keys, c.fields(column))
		count := countDistinct(joined)
		if count > distinct && len(kept) < input.MaxOrder-1 {
			kept = append(kept, column)
			keys = joined
			distinct = count
		}
	}
	return kept
}

var plainName = regexp.MustCompile(`^\pL[\pL\pN _./()%-]{0,39}$`)

// spell returns a column's name if that is safe to put in a flag, and otherwise its number.
func (c *chooser) spell(column int) string {
	name := c.names[column]
	isField := strings.Contains(name, "Options.") || strings.Contains(name, "Config.") // launch would print a flag in its place
	if !c.Headless && plainName.MatchString(name) && !isField && len(matches(c.names, name)) == 1 {
		return name
	}
	return strconv.Itoa(column + 1)
}

// spellAll returns the value of a flag that lists columns. A long list is of ranges.
func (c *chooser) spellAll(columns []int) string {
	const mostNames = 12
	var words []string
	for i := 0; i < len(columns); i++ {
		if len(columns) <= mostNames {
			words = append(words, c.spell(columns[i]))
			continue
		}
		first := i
		for i+1 < len(columns) && c.areNeighbours(columns[i], columns[i+1]) {
			i++
		}
		if i == first {
			words = append(words, c.spell(columns[i]))
		} else {
			words = append(words, fmt.Sprintf("%d-%d", columns[first]+1, columns[i]+1))
		}
	}
	return input.ShellWord(strings.Join(words, ","))
}

// areNeighbours reports whether only columns without a name lie between two.
func (c *chooser) areNeighbours(left, right int) bool {
	return left < right && !slices.ContainsFunc(c.names[left+1:right], func(name string) bool { return name != "" })
}
