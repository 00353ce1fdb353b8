package prox

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// The names of the built-in terms.
const (
	nameNone          = "none"
	nameNonneg        = "nonneg"
	nameBox           = "box"
	nameRowSimplex    = "row-simplex"
	nameColumnSimplex = "column-simplex"
	nameCardinality   = "cardinality"
	nameUnimodal      = "unimodal"
	nameIncreasing    = "increasing"
	nameDecreasing    = "decreasing"
	nameOrthogonal    = "orthogonal"
	nameL1            = "l1"
	nameRidge         = "ridge"
	nameSmooth        = "smooth"
)

// builtins is in canonical order. Registered terms come before all of them.
var builtins = []string{
	nameNone, nameNonneg, nameBox, nameRowSimplex, nameColumnSimplex, nameCardinality,
	nameUnimodal, nameIncreasing, nameDecreasing, nameOrthogonal, nameL1, nameRidge, nameSmooth,
}

var placeholders = map[string]string{nameBox: ":LO,HI", nameCardinality: ":C", nameL1: ":W", nameRidge: ":W", nameSmooth: ":W"}

// term is one part of a spec.
type term struct {
	text   string // as the user wrote it
	name   string
	lo, hi float64 // of nonneg and box
	weight float64
	count  int
	custom *Custom
}

func (t term) is(names ...string) bool { return slices.Contains(names, t.name) }

// splitTerms cuts a spec at each + that is not a sign within a number.
func splitTerms(spec string) []string {
	var texts []string
	start := 0
	for i := range len(spec) {
		if spec[i] == '+' && !isSign(spec[start:i], spec[i+1:]) {
			texts = append(texts, strings.TrimSpace(spec[start:i]))
			start = i + 1
		}
	}
	return append(texts, strings.TrimSpace(spec[start:]))
}

// isSign reports whether a + that follows the start of a term belongs to its argument.
func isSign(before, after string) bool {
	_, argument, found := strings.Cut(before, ":")
	argument = strings.TrimSpace(argument)
	if argument == "" || strings.HasSuffix(argument, ",") {
		return found
	}
	return strings.ContainsAny(argument[len(argument)-1:], "eE") && strings.IndexAny(after, "0123456789") == 0
}

func parseTerm(text string) (term, error) {
	name, argument, hasArgument := strings.Cut(text, ":")
	t := term{text: text, name: name, lo: math.Inf(-1), hi: math.Inf(1)}
	var err error
	placeholder := placeholders[name]
	switch {
	case !t.is(builtins...):
		t.custom, err = buildCustom(name, argument)
	case placeholder == "" && hasArgument:
		err = fmt.Errorf("%s takes no argument", name)
	case placeholder != "" && argument == "":
		err = fmt.Errorf("write it as %s%s", name, placeholder)
	case name == nameNonneg:
		t.lo = 0
	case name == nameBox:
		t.lo, t.hi, err = parseBox(argument)
	case name == nameCardinality:
		t.count, err = parseCount(argument)
	case t.is(nameL1, nameRidge, nameSmooth):
		t.weight, err = parseWeight(argument)
	}
	return t, err
}

// parseNumber returns NaN for what is not a number, and never −0.
func parseNumber(text string) float64 {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	switch {
	case err != nil:
		return math.NaN()
	case v == 0:
		return 0
	}
	return v
}

func parseBox(argument string) (lo, hi float64, err error) {
	first, second, _ := strings.Cut(argument, ",")
	lo, hi = parseNumber(first), parseNumber(second)
	switch {
	case math.IsNaN(lo) || math.IsNaN(hi):
		err = errors.New("write it as box:LO,HI with two numbers, which may be -inf and inf")
	case lo > hi:
		err = errors.New("LO is above HI")
	case math.IsInf(lo, 1) || math.IsInf(hi, -1):
		err = errors.New("no finite number is in this box")
	}
	return lo, hi, err
}

func parseCount(argument string) (int, error) {
	count := parseNumber(argument)
	if count >= 1 && count <= 1<<53 && count == math.Floor(count) {
		return int(count), nil
	}
	return 0, errors.New("the count C must be a whole number from 1 to 2^53")
}

func parseWeight(argument string) (float64, error) {
	weight := parseNumber(argument)
	if weight >= 0 && !math.IsInf(weight, 1) {
		return weight, nil
	}
	return 0, errors.New("the weight W must be a finite number, 0 or more")
}

// String is the canonical spelling.
func (t term) String() string {
	switch {
	case t.custom != nil:
		return strings.TrimSuffix(t.text, ":")
	case t.is(nameBox):
		return t.name + ":" + formatNumber(t.lo) + "," + formatNumber(t.hi)
	case t.is(nameCardinality):
		return t.name + ":" + strconv.Itoa(t.count)
	case t.is(nameL1, nameRidge, nameSmooth):
		return t.name + ":" + formatNumber(t.weight)
	}
	return t.name
}

var tidyNumber = strings.NewReplacer("e+0", "e", "e-0", "e-", "+", "", "Inf", "inf")

func formatNumber(v float64) string {
	return tidyNumber.Replace(strconv.FormatFloat(v, 'g', -1, 64))
}
