package review

import (
	"regexp"
	"slices"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/tensorio/options"
)

var totalPhrase = regexp.MustCompile(`(?i)^(all|overall|world|(sub|grand )?totals?)\b|\b(sub)?totals?$`)

// totals finds the labels of a table that stand for the sum of the others.
func (t Tensor) totals() doubt {
	if !t.Labelled || t.Options.Totals != nil || t.countsRows() {
		return doubt{}
	}
	modes := len(t.Shape)
	if t.Options.Value != "" { // columns that were named are meant
		modes = t.keyModes()
	}
	var found []string
	var cause fault.Text
	for mode := range modes {
		own := t.totalsOf(mode)
		if own != nil && found == nil {
			cause = fault.Textf("In %s, the label %.40q looks like a total of the others, which would count the data twice.", t.modeName(mode), own[0])
		}
		found = append(found, own...)
	}
	if found == nil {
		return doubt{}
	}
	leaveOut := options.Options{Totals: slices.Compact(slices.Sorted(slices.Values(found)))}
	return doubt{
		code: CodeTotalLabels, cause: cause,
		advice: fault.Textf("%s leaves totals out; {Options.Totals} %s says that there are none.", input.Spell(leaveOut), input.NoTotals),
		readings: []Reading{
			{"it is a total", leaveOut},
			{"it is a label like the others", options.Options{Totals: []string{input.NoTotals}}},
		},
	}
}

// totalsOf returns a mode's labels that are words for totals, if the values bear that out: such a word may as well be a brand, or a term in a text.
func (t Tensor) totalsOf(mode int) []string {
	// A sum of positive slices has half the squares or more. Some totals may be absent.
	const fewestLabels, leastShare, shortMode = 3, 0.4, 300
	labels := t.Labels[mode]
	if len(labels) < fewestLabels {
		return nil
	}
	isTotal := func(label string) bool { return columns.IsTotal(label) || totalPhrase.MatchString(label) }
	isLikely := false
	if t.Recipe.ChangesBlocks() || t.Values.Lowest < 0 || len(t.Peaks) == 0 { // the squares show nothing
		isLikely = len(labels) <= shortMode && slices.ContainsFunc(labels, columns.IsTotal)
	} else {
		energy := 0.0
		for _, peak := range t.Peaks[mode] {
			if isTotal(labels[peak.Row]) {
				energy += peak.Energy
			}
		}
		isLikely = energy > leastShare*t.Stats.Energy
	}
	if !isLikely {
		return nil
	}
	totals := slices.DeleteFunc(slices.Clone(labels), func(label string) bool { return !isTotal(label) })
	if len(labels)-len(totals) < fewestLabels-1 { // as in "Total cases" and "Total deaths"
		return nil
	}
	return totals
}
