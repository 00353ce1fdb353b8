package prox

import (
	"cmp"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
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
		modes, err = mesh.ParseModes(listed, order)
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

// ParseModes reads the modes of Options.Fix.
func ParseModes(text string, order int) ([]int, error) {
	modes, err := mesh.ParseModes(text, order)
	if err != nil {
		return nil, fault.Invalidf("{Options.Fix}: %w", err)
	}
	return modes, nil
}
