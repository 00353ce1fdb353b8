package prox

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// ForModes turns Options.Constraints, whose items are [MODES=]SPEC, into one canonical spec a mode.
// An item without MODES, wherever it stands, replaces nonneg as the default. The core is left to ForCore.
func ForModes(items []string, order int) ([]string, error) {
	specs := make([]string, order)
	var fallback string
	for _, item := range items {
		modes, spec, err := parseItem(item, order)
		if err != nil {
			return nil, fault.Invalidf("{Options.Constraints} %s: %w", item, err)
		}
		if modes == nil && !NamesCore(item) {
			if fallback != "" && fallback != spec {
				return nil, fault.Invalidf("{Options.Constraints} gives every mode both %q and %q; join them with +, or name modes as in 1,2=%s", fallback, spec, spec)
			}
			fallback = spec
		}
		for _, mode := range modes {
			if specs[mode] != "" && specs[mode] != spec {
				return nil, fault.Invalidf("{Options.Constraints} gives mode %d both %q and %q; keep one, or join them with +", mode+1, specs[mode], spec)
			}
			specs[mode] = spec
		}
	}
	for mode, spec := range specs {
		specs[mode] = cmp.Or(spec, fallback, nameNonneg)
	}
	return specs, nil
}

// cutModes splits an item into its MODES, if it has them, and its SPEC.
func cutModes(item string) (modes, spec string, found bool) {
	before, after, found := strings.Cut(item, "=")
	// An = after a colon is part of a registered constraint's argument.
	if !found || strings.Contains(before, ":") {
		return "", item, false
	}
	return before, after, true
}

func parseItem(item string, order int) (modes []int, spec string, err error) {
	listed, spec, found := cutModes(item)
	listed, namesCore := CutCore(listed)
	if found && (listed != "" || !namesCore) {
		modes, err = parseModes(listed, order)
		if err != nil {
			return nil, "", err
		}
	}
	operator, err := Parse(spec)
	if err != nil {
		return nil, "", err
	}
	return modes, operator.Spec, nil
}

// ParseModes reads Options.Fix: modes and ranges that count from 1, such as "1,3-4".
// It returns them counted from 0, sorted and distinct.
func ParseModes(text string, order int) ([]int, error) {
	modes, err := parseModes(text, order)
	if err != nil {
		return nil, fault.Invalidf("{Options.Fix}: %w", err)
	}
	return modes, nil
}

func parseModes(text string, order int) ([]int, error) {
	chosen := make([]bool, order)
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.Atoi(strings.TrimSpace(from))
		last, lastErr := strconv.Atoi(strings.TrimSpace(to))
		if firstErr != nil || lastErr != nil || first > last {
			return nil, fault.Invalidf("modes %q: write numbers or rising ranges, such as 1,2 or 2-4", text)
		}
		if first < 1 || last > order {
			return nil, fault.Invalidf("modes %q: the tensor has modes 1 to %d", text, order)
		}
		for mode := first - 1; mode < last; mode++ {
			chosen[mode] = true
		}
	}
	var modes []int
	for mode, is := range chosen {
		if is {
			modes = append(modes, mode)
		}
	}
	return modes, nil
}
