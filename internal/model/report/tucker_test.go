package report

import (
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// tuckerStream has factors that are the identity, so that the core's values are the interactions' norms.
func tuckerStream(core tucker.Core) model.Stream {
	m := model.Stream{CoreShape: core.Shape, Weights: core.Values}
	for _, width := range core.Shape {
		m.Modes = append(m.Modes, generated(width, width, width, func(row, f int) float64 {
			if row == f {
				return 1
			}
			return 0
		}))
	}
	return m
}

func TestInteractionsAreListedStrongestFirst(t *testing.T) {
	page := pageOf(t, tuckerStream(tucker.Core{Shape: []int{2, 3}, Values: []float64{0, 3, 0, 0, 0, -4}}), sampleFacts())
	rows := strings.Split(page, `<div class="row">`)[1:]
	if len(rows) != 2 {
		t.Fatalf("there are %d interactions", len(rows))
	}
	for i, want := range [][]string{
		{`class="negative"`, "64", ">-4<", `"number">2<`, `"number">3<`},
		{"36", ">3<", `"number">1<`, `"number">2<`},
	} {
		rest, _, _ := strings.Cut(rows[i], "\n")
		for _, text := range want {
			var found bool
			if _, rest, found = strings.Cut(rest, text); !found {
				t.Fatalf("interaction %d lacks %s in its place: %s", i+1, text, rows[i])
			}
		}
	}
}

func TestAZeroOrWideCoreIsDrawn(t *testing.T) {
	page := pageOf(t, tuckerStream(tucker.Zeros([]int{200, 2})), sampleFacts())
	if strings.Contains(page, "NaN") || !strings.Contains(page, "50 smaller components are not drawn") {
		t.Error("the page has NaN, or does not say what it leaves out")
	}
}
