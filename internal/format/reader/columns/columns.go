// Package columns decides which columns of a table are modes and which one is the value.
package columns

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Choice holds positions in a header, from 0.
type Choice struct {
	Modes []int
	Value int    // -1: count rows
	Note  string // for the banner
}

// Choose applies Options.Modes and Options.Value to a header. By default the last column is the value and
// every other named column is a mode; with Options.Modes alone, rows are counted.
// The errors do not name the file.
func Choose(header []string, opts input.Options) (Choice, error) {
	modes, err := findAll(header, opts.Modes, "Options.Modes")
	if err != nil {
		return Choice{}, err
	}
	c := Choice{Modes: modes, Value: -1}
	if opts.Value != "" {
		c.Value, err = find(header, opts.Value, "Options.Value")
		if err != nil {
			return Choice{}, err
		}
		if slices.Contains(modes, c.Value) {
			return Choice{}, fault.Invalidf("column %q is in both Options.Modes and Options.Value", header[c.Value])
		}
	} else if len(modes) == 0 {
		c.Value = len(header) - 1
	}
	unnamed := ""
	if len(modes) == 0 {
		c.Modes = slices.DeleteFunc(named(header), func(column int) bool { return column == c.Value })
		if len(c.Modes) < len(header)-1 {
			unnamed = "; columns without a name are left out"
		}
	}
	n := len(c.Modes)
	if n < input.MinOrder || n > input.MaxOrder {
		return Choice{}, fault.Invalidf("a tensor has %d to %d modes, not %d; choose columns with Options.Modes and Options.Value from %s",
			input.MinOrder, input.MaxOrder, n, list(header))
	}
	value := "rows are counted"
	if c.Value >= 0 {
		value = "value " + strings.TrimSpace(header[c.Value])
	}
	c.Note = fmt.Sprintf("modes %s; %s%s", strings.Join(c.Names(header), ", "), value, unnamed)
	return c, nil
}

// ChooseCells picks the columns that name cells of a model of the given order: those of Options.Modes,
// else those called modeNames if they are all there, else the first ones. Value is always -1.
func ChooseCells(header []string, opts input.Options, order int, modeNames []string) (Choice, error) {
	modes, err := findAll(header, opts.Modes, "Options.Modes")
	if err != nil {
		return Choice{}, err
	}
	if len(modes) == 0 && len(modeNames) == order && Contains(header, modeNames) {
		modes, err = findAll(header, modeNames, "the model")
		if err != nil {
			return Choice{}, err
		}
	}
	if len(modes) == 0 {
		modes = named(header)
		modes = modes[:min(order, len(modes))]
	}
	if len(modes) != order {
		return Choice{}, fault.Invalidf("the model has %d modes, not %d; choose them with Options.Modes from %s",
			order, len(modes), list(header))
	}
	c := Choice{Modes: modes, Value: -1}
	c.Note = "modes " + strings.Join(c.Names(header), ", ")
	return c, nil
}

// Names returns the names of the chosen modes.
func (c Choice) Names(header []string) []string {
	names := make([]string, len(c.Modes))
	for m, column := range c.Modes {
		names[m] = strings.TrimSpace(header[column])
	}
	return names
}

// Contains reports whether the header has all the names. It is false for no names.
func Contains(header, names []string) bool {
	for _, name := range names {
		if name == "" || len(matches(header, name)) == 0 {
			return false
		}
	}
	return len(names) > 0
}

// named returns the columns that have a name. pandas and R write row numbers in a column without one.
func named(header []string) []int {
	var found []int
	for column, name := range header {
		if strings.TrimSpace(name) != "" && !strings.HasPrefix(name, "__index_level_") {
			found = append(found, column)
		}
	}
	return found
}

func findAll(header, names []string, asker string) ([]int, error) {
	var found []int
	for _, name := range names {
		column, err := find(header, name, asker)
		if err != nil {
			return nil, err
		}
		if slices.Contains(found, column) {
			return nil, fault.Invalidf("%s names column %q twice", asker, header[column])
		}
		found = append(found, column)
	}
	return found, nil
}

func find(header []string, name, asker string) (int, error) {
	found := matches(header, name)
	if len(found) == 1 {
		return found[0], nil
	}
	if len(found) > 1 {
		return 0, fault.Invalidf("%s names %q, which fits columns %d and %d; give the column's number",
			asker, name, found[0]+1, found[1]+1)
	}
	number, err := strconv.Atoi(strings.TrimSpace(name))
	if err == nil && number >= 1 && number <= len(header) {
		return number - 1, nil
	}
	return 0, fault.Invalidf("%s names %q, but the columns are %s", asker, name, list(header))
}

// matches prefers the exact spelling to one that differs in letter case.
func matches(header []string, name string) []int {
	var exact, folded []int
	name = strings.TrimSpace(name)
	for column, have := range header {
		have = strings.TrimSpace(have)
		if have == name {
			exact = append(exact, column)
		} else if strings.EqualFold(have, name) {
			folded = append(folded, column)
		}
	}
	if exact != nil {
		return exact
	}
	return folded
}

func list(header []string) string {
	const most = 30
	if len(header) > most {
		return fmt.Sprintf("%.40q and %d more", header[:most], len(header)-most)
	}
	return fmt.Sprintf("%.40q", header)
}
