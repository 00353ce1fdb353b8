package prox

import (
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// CoreName stands for a Tucker model's core where modes are listed.
const CoreName = "core"

// CutCore takes the core out of a list of modes, and says whether it was there.
func CutCore(modes string) (others string, found bool) {
	parts := strings.Split(modes, ",")
	count := len(parts)
	parts = slices.DeleteFunc(parts, func(part string) bool { return strings.EqualFold(strings.TrimSpace(part), CoreName) })
	return strings.Join(parts, ","), len(parts) < count
}

// NamesCore says that an item of Options.Constraints is for the core.
func NamesCore(item string) bool {
	modes, _, found := cutModes(item)
	_, namesCore := CutCore(modes)
	return found && namesCore
}

// ForCore returns the canonical spec of the core, given items that ForModes accepts and what it returned. Unless an item names
// the core, that is nonneg, or none if negative values are allowed by the item without MODES or else in every mode.
func ForCore(items, ofModes []string) (string, error) {
	var named string
	isSigned := !slices.ContainsFunc(ofModes, func(spec string) bool { return !allowsNegative(spec) })
	for _, item := range items {
		_, text, hasModes := cutModes(item)
		isSigned = isSigned || !hasModes && allowsNegative(text)
		if !NamesCore(item) {
			continue
		}
		spec, err := coreSpec(text)
		if err != nil {
			return "", fault.Invalidf("{Options.Constraints} %s: %w", item, err)
		}
		if named != "" && named != spec {
			return "", fault.Invalidf("{Options.Constraints} gives the core both %q and %q; keep one, or join them with +", named, spec)
		}
		named = spec
	}
	switch {
	case named != "":
		return named, nil
	case isSigned:
		return nameNone, nil
	}
	return nameNonneg, nil
}

func allowsNegative(spec string) bool {
	op, err := Parse(spec)
	return err == nil && op.Lo < 0
}

func coreSpec(text string) (string, error) {
	op, err := Parse(text)
	if err != nil {
		return "", err
	}
	for _, part := range splitTerms(op.Spec) {
		name, _, _ := strings.Cut(part, ":")
		if !slices.Contains([]string{nameNone, nameNonneg, nameL1}, name) {
			return "", fault.Invalidf("the core takes none, nonneg and l1, but not %s", name)
		}
	}
	return op.Spec, nil
}
