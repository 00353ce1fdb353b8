package prox

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// ForModes turns the values of the repeated flag --constraint [MODES=]SPEC into one canonical spec
// a mode. A value without MODES, wherever it stands, replaces nonneg as the default.
func ForModes(flags []string, order int) ([]string, error) {
	specs, fallback := make([]string, order), ""
	for _, flag := range flags {
		modes, spec, err := parseFlag(flag, order)
		if err != nil {
			return nil, fault.Invalidf("--constraint %s: %w", flag, err)
		}
		if modes == nil {
			if fallback != "" && fallback != spec {
				return nil, fault.Invalidf("--constraint gives every mode both %q and %q; join them with +, or name modes as in 1,2=%s", fallback, spec, spec)
			}
			fallback = spec
		}
		for _, mode := range modes {
			if specs[mode] != "" && specs[mode] != spec {
				return nil, fault.Invalidf("--constraint gives mode %d both %q and %q; keep one, or join them with +", mode+1, specs[mode], spec)
			}
			specs[mode] = spec
		}
	}
	for mode, spec := range specs {
		specs[mode] = cmp.Or(spec, fallback, nameNonneg)
	}
	return specs, nil
}

func parseFlag(flag string, order int) (modes []int, spec string, err error) {
	// An = after a colon is part of a registered constraint's argument.
	if before, after, found := strings.Cut(flag, "="); found && !strings.Contains(before, ":") {
		if modes, err = ParseModes(before, order); err != nil {
			return nil, "", err
		}
		flag = after
	}
	operator, err := Parse(flag)
	if err != nil {
		return nil, "", err
	}
	return modes, operator.Spec, nil
}

// ParseModes reads modes and ranges that count from 1, such as "1,3-4".
// It returns them counted from 0, sorted and distinct.
func ParseModes(text string, order int) ([]int, error) {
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
