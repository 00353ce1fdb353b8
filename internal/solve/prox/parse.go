package prox

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Parse reads terms joined by +, in any order, such as "nonneg+l1:0.1".
// Its errors match fault.ErrInvalid, and name the term or the pair at fault.
func Parse(spec string) (*Operator, error) {
	terms, err := parseTerms(spec)
	if err != nil {
		return nil, err
	}
	terms, err = mergeBounds(terms)
	if err != nil {
		return nil, err
	}
	terms = dropRedundant(terms)
	for i, a := range terms {
		for _, b := range terms[i+1:] {
			reason := whyNotJoined(a, b, terms[0])
			if reason != "" {
				return nil, fault.Invalidf("constraints %q and %q cannot be joined: %s", a.text, b.text, reason)
			}
		}
	}
	return newOperator(terms), nil
}

// parseTerms returns the terms in canonical order.
func parseTerms(spec string) ([]term, error) {
	var terms []term
	for _, text := range splitTerms(spec) {
		if text == "" {
			return nil, fault.Invalidf("constraint %q has an empty term; for no constraint write none", spec)
		}
		t, err := parseTerm(text)
		if err != nil {
			return nil, fault.Invalidf("constraint %q: %w", text, err)
		}
		i := find(terms, t.name)
		if i >= 0 {
			return nil, fault.Invalidf("constraints %q and %q cannot be joined: give %s once", terms[i].text, text, t.name)
		}
		terms = append(terms, t)
	}
	slices.SortStableFunc(terms, func(a, b term) int {
		return cmp.Compare(slices.Index(builtins, a.name), slices.Index(builtins, b.name))
	})
	return terms, nil
}

// find returns the position of the first term with one of the names, or −1.
func find(terms []term, names ...string) int {
	return slices.IndexFunc(terms, func(t term) bool { return t.is(names...) })
}

// mergeBounds leaves at most one of nonneg and box.
func mergeBounds(terms []term) ([]term, error) {
	i := find(terms, nameBox)
	if i < 0 {
		return terms, nil
	}
	box := &terms[i]
	nonneg := find(terms, nameNonneg)
	if nonneg >= 0 {
		if box.hi < 0 {
			return nil, fault.Invalidf("constraints %q and %q cannot be joined: no number satisfies both", nameNonneg, box.text)
		}
		box.lo = max(box.lo, 0)
	}
	if box.lo == 0 && math.IsInf(box.hi, 1) {
		box.name = nameNonneg
	}
	if nonneg >= 0 {
		terms = slices.Delete(terms, nonneg, nonneg+1)
	}
	return terms, nil
}

func dropRedundant(terms []term) []term {
	onSimplex := find(terms, nameRowSimplex, nameColumnSimplex) >= 0
	monotone := find(terms, nameIncreasing, nameDecreasing) >= 0
	return slices.DeleteFunc(terms, func(t term) bool {
		switch t.name {
		case nameNone:
			return true
		case nameNonneg, nameBox:
			return math.IsInf(t.lo, -1) && math.IsInf(t.hi, 1) || onSimplex && t.lo <= 0 && t.hi >= 1
		case nameUnimodal:
			return monotone
		case nameL1, nameRidge, nameSmooth:
			return t.weight == 0
		}
		return false
	})
}

// whyNotJoined returns "" if a and the later term b have an exact joint step.
// first is the spec's first term, which is its nonneg or box if it has one.
func whyNotJoined(a, b, first term) string {
	bounds := a.is(nameNonneg, nameBox)
	switch {
	case a.is(nameRidge) || b.is(nameRidge):
		return ""
	case a.custom != nil:
		return "a registered constraint joins only with ridge"
	case bounds && b.is(nameCardinality):
		return unless(a.lo <= 0 && a.hi >= 0, "the box does not hold zero")
	case bounds && b.is(nameSmooth):
		return unless(math.IsInf(a.lo, -1) || math.IsInf(a.hi, 1), "smooth needs a box with one infinite end")
	case a.is(nameL1) && b.is(nameSmooth):
		return unless(first.lo >= 0 || first.hi <= 0, "their joint step is exact only when the sign is fixed; add nonneg")
	case a.is(nameIncreasing) && b.is(nameDecreasing):
		return "only constant columns satisfy both"
	case bounds && b.is(nameUnimodal, nameIncreasing, nameDecreasing),
		a.is(nameColumnSimplex) && b.is(nameIncreasing, nameDecreasing),
		!a.is(nameOrthogonal) && b.is(nameL1):
		return ""
	}
	return "they have no exact joint step"
}

func unless(allowed bool, reason string) string {
	if allowed {
		return ""
	}
	return reason
}

func newOperator(terms []term) *Operator {
	o := &Operator{Lo: math.Inf(-1), Hi: math.Inf(1), Clip: true, ScaleFree: true, Convex: true}
	var spellings []string
	for _, t := range terms {
		spellings = append(spellings, t.String())
		o.add(t)
		o.Clip = o.Clip && t.is(nameNonneg, nameBox, nameL1, nameRidge, nameSmooth)
		o.Convex = o.Convex && t.custom == nil && !t.is(nameCardinality, nameUnimodal, nameOrthogonal)
		o.CouplesRows = o.CouplesRows ||
			t.is(nameColumnSimplex, nameCardinality, nameUnimodal, nameIncreasing, nameDecreasing, nameOrthogonal, nameSmooth)
	}
	o.Spec = cmp.Or(strings.Join(spellings, "+"), nameNone)
	return o
}

func (o *Operator) add(t term) {
	switch t.name {
	case nameNonneg, nameBox:
		o.Lo, o.Hi = t.lo, t.hi
		o.ScaleFree = (t.lo == 0 || math.IsInf(t.lo, -1)) && (t.hi == 0 || math.IsInf(t.hi, 1))
	case nameRowSimplex:
		o.RowSimplex = true
		o.Lo = 0
		o.Hi = 1
		o.ScaleFree = false
	case nameColumnSimplex:
		o.ColumnSimplex = true
		o.Lo = 0
		o.Hi = 1
		o.ScaleFree = false
	case nameCardinality:
		o.cardinality = t.count
	case nameUnimodal:
		o.profile = unimodal
	case nameIncreasing:
		o.profile = increasing
	case nameDecreasing:
		o.profile = decreasing
	case nameOrthogonal:
		o.Orthonormal = true
		o.UniformMetric = true
		o.ScaleFree = false
	case nameL1:
		o.L1 = t.weight
	case nameRidge:
		o.Ridge = t.weight
	case nameSmooth:
		o.Smooth = t.weight
	default:
		c := t.custom
		o.project = c.Project
		o.CouplesRows = c.CouplesRows
		o.UniformMetric = c.CouplesColumns
		o.ScaleFree = c.ScaleFree
	}
}
