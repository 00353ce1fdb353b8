package columns

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/tensorio/options"
)

// advice returns the settings that the first rows suggest, after a lead such as "; give ". It may be empty.
func (c *chooser) advice(lead string) fault.Text {
	advice := c.wideAdvice()
	if advice.IsEmpty() {
		advice = input.Spell(c.longAdvice())
	}
	if advice.IsEmpty() {
		return advice
	}
	return fault.Textf("%s%s", lead, advice)
}

// longAdvice returns the options that read the table as a long one. They are zero if it holds no tensor.
func (c *chooser) longAdvice() options.Options {
	modes, values := c.propose()
	if modes == nil {
		return options.Options{}
	}
	quantity := c.quantityOf(values)
	advice := options.Options{Modes: modes, Value: strings.Join(c.spellAll(values), ","), UnlistedMissing: quantity == input.Rating}
	isBinned := strings.Contains(modes[len(modes)-1], ":")
	if isBinned && quantity == input.Level {
		advice.Aggregate = "mean"
	}
	return advice
}

// alternative is what else the table could be read as, in case the tensor turns out to be doubtful.
func (c *chooser) alternative() options.Options {
	req := c.req
	if req.Later || len(req.Modes) > 0 || req.Value != "" || req.Layout != "" || req.CellOrder > 0 || req.Shape != nil || req.IndexBase != nil {
		return options.Options{}
	}
	if keys := c.wideKeys(); keys != nil {
		return options.Options{Modes: c.spellEach(keys), Layout: input.Wide}
	}
	return c.longAdvice()
}

// wideKeys returns the first columns if they tell the rows apart, and only quantities follow. Otherwise it returns nil.
func (c *chooser) wideKeys() []int {
	own, folders := c.candidates()
	keys := c.leadingLabels(own)
	rest := own[len(keys):]
	var joined []string
	for _, column := range keys {
		joined = joinKeys(joined, c.fields(column))
	}
	isTimed := func(column int) bool { return c.profile(column).timed || c.isUnixTime(column) }
	isLabel := func(column int) bool { return !c.profile(column).numeric() || idName.MatchString(c.names[column]) }
	if len(rest) < 2 || countDistinct(joined) < len(joined) || slices.ContainsFunc(own, isTimed) || slices.ContainsFunc(rest, isLabel) {
		return nil
	}
	return slices.Concat(keys, folders)
}

func (c *chooser) quantityOf(values []int) input.Quantity { return input.QuantityOf(c.namesOf(values)) }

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
	modes = c.spellEach(slices.Concat(keys[:min(len(keys), mostLabels)], folders))
	// Two labels and a value, such as a rating, need no time that is only noted after them.
	if len(times) > 0 && (len(modes) < input.MinOrder || len(values) != 1 || times[0] < values[0] && c.quantityOf(values) != input.Rating) {
		modes = append(modes, c.spell(times[0])+":date", c.spell(times[0])+":hour")
	}
	order := len(modes) + min(1, max(0, len(values)-1))
	if len(modes) == 0 || order < input.MinOrder || order >= input.MaxOrder {
		return nil, nil
	}
	return modes, values
}

var (
	valueName = regexp.MustCompile(`(?i)rating|stars|score|count|amount|value|qty|quantity`)
	placeName = regexp.MustCompile(`(?i)(^|[^a-z])(lat|lng|lon|long|latitude|longitude)$`)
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

var plainName = regexp.MustCompile(`^\pL[\pL\pN _./()%-]*$`)

// spell returns a column's name if that is safe to put in a flag, and otherwise its number.
func (c *chooser) spell(column int) string {
	name := c.names[column]
	const longest = 40 // a count in the pattern would cost milliseconds at every start
	isPlain := plainName.MatchString(name) && utf8.RuneCountInString(name) <= longest
	if !c.Headless && isPlain && len(matches(c.names, name)) == 1 {
		return name
	}
	return strconv.Itoa(column + 1)
}

func (c *chooser) spellEach(columns []int) (words []string) {
	for _, column := range columns {
		words = append(words, c.spell(column))
	}
	return words
}

// spellAll lists columns for a setting. A long list is of ranges.
func (c *chooser) spellAll(columns []int) []string {
	const mostNames = 12
	if len(columns) <= mostNames {
		return c.spellEach(columns)
	}
	var words []string
	for i := 0; i < len(columns); i++ {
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
	return words
}

// areNeighbours reports whether only columns without a name lie between two.
func (c *chooser) areNeighbours(left, right int) bool {
	return left < right && !slices.ContainsFunc(c.names[left+1:right], func(name string) bool { return name != "" })
}
