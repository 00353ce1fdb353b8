package prox

import (
	"strings"
	"testing"
)

func TestTheCoreFollowsTheDefaultSignUnlessItIsNamed(t *testing.T) {
	for items, want := range map[string]string{
		"nonneg":                    "nonneg",
		"1=none":                    "nonneg",
		"row-simplex":               "nonneg",
		"none":                      "none",
		"orthogonal 1=nonneg":       "none",
		"1-3=none":                  "none",
		"none core=nonneg":          "nonneg",
		"2,core=l1:0.1":             "l1:0.1",
		"core=l1:0.1+nonneg 1=none": "nonneg+l1:0.1",
	} {
		ofModes, err := ForModes(strings.Fields(items), 3)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := ForCore(strings.Fields(items), ofModes); got != want || err != nil {
			t.Errorf("%s: got %q, %v, want %q", items, got, err, want)
		}
	}
}
