// Package labels orders the labels of a mode, and stores them.
package labels

import (
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// keyFunc appends bytes that sort as the label should, or reports that the label is of another kind.
// Sorting pads keys with zeros, so two keys must not differ only in trailing zeros.
type keyFunc func(key []byte, label string) ([]byte, bool)

// Sort orders distinct labels in place: as numbers if they all are, as dates, times or names of
// months or days if they all are, and otherwise as text in which item2 precedes item10. Labels of
// equal rank, such as 007 and 7, are ordered by their bytes, so the result does not depend on the
// order given. Empty and NA labels come last, and do not decide the kind.
//
// It reports whether the order is one of numbers or of time. dateOrder is "", "dmy", "mdy" or
// "ymd"; without it, dates whose readings give different orders are an error.
func Sort(labels []string, dateOrder string) (ordered bool, err error) {
	dateOrder = strings.ToLower(dateOrder)
	if dateOrder != "" && !slices.Contains(DateOrders, dateOrder) {
		return false, fault.Invalidf("{Options.DateOrder} %q is not one of %s", dateOrder, strings.Join(DateOrders, ", "))
	}
	present := len(labels)
	for i := present - 1; i >= 0; i-- {
		if IsMissing(labels[i]) {
			present--
			labels[i], labels[present] = labels[present], labels[i]
		}
	}
	slices.Sort(labels[present:])
	labels = labels[:present]
	if present == 0 {
		return false, nil
	}
	for _, key := range numberKeys {
		sorted := sortedBy(labels, key)
		if sorted != nil {
			copy(labels, sorted)
			return true, nil
		}
	}
	sorted, err := sortedDates(labels, dateOrder)
	if err != nil {
		return false, err
	}
	ordered = sorted != nil
	if !ordered {
		sorted = sortedBy(labels, textKey)
	}
	copy(labels, sorted)
	return ordered, nil
}

// IsMissing reports whether a label is empty, or a word for a missing value.
func IsMissing(label string) bool {
	switch label {
	case "", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", `\N`:
		return true
	}
	return false
}

// sortedDates returns nil if the labels are not dates.
func sortedDates(labels []string, given string) ([]string, error) {
	if given != "" {
		sorted := sortedBy(labels, dateKey(labels[0], given, true))
		if sorted != nil {
			return sorted, nil
		}
	}
	var sorted []string
	var taken string
	for _, order := range DateOrders {
		other := sortedBy(labels, dateKey(labels[0], order, false))
		switch {
		case other == nil:
			continue
		case given != "":
			return nil, fault.Invalidf("%q is not a date with {Options.DateOrder} %s; these labels fit {Options.DateOrder} %s",
				firstMisfit(other, dateKey(labels[0], given, true)), given, order)
		case !slices.ContainsFunc(labels, dependsOnOrder):
			return other, nil
		case sorted == nil:
			sorted = other
			taken = order
		case !slices.Equal(sorted, other):
			return nil, ambiguity(sorted, other, taken, order)
		}
	}
	return sorted, nil
}

func firstMisfit(labels []string, key keyFunc) string {
	return labels[max(0, slices.IndexFunc(labels, func(label string) bool {
		_, ok := key(nil, label)
		return !ok
	}))]
}

func ambiguity(a, b []string, orderA, orderB string) error {
	i := 0
	for a[i] == b[i] {
		i++
	}
	choices := fault.Textf("{Options.DateOrder} %s or {Options.DateOrder} %s", orderA, orderB)
	return fault.Invalidf("it is not clear which of the dates %q and %q is the earlier; give %s", a[i], b[i], choices)
}
