package diagnose

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// ladder returns evidence for ranks from 1 with these errors, stable and consistent up to the given rank.
func ladder(soundTo int, errors ...float64) []RankEvidence {
	var evidence []RankEvidence
	for i, e := range errors {
		stability, core := 0.99, 99.0
		if i >= soundTo {
			stability, core = 0.7, -200
		}
		evidence = append(evidence, RankEvidence{Rank: i + 1, Error: e, Stability: &stability, CoreConsistency: &core})
	}
	return evidence
}

func TestTwinsAreAlikeWhereTheOthersAreNot(t *testing.T) {
	gram := func(pair, others float64) []*mat.Dense {
		return []*mat.Dense{mat.NewDense(3, 3, []float64{1, others, others, others, 1, pair, others, pair, 1})}
	}
	if got := Twins(gram(0.995, 0.4), []int{20}); got != "2 and 3 are alike in mode 1" {
		t.Errorf("got %q", got)
	}
	if got := Twins(gram(0.995, 0.95), []int{20}) + Twins(gram(0.9, 0.4), []int{20}) + Twins(gram(0.995, 0.4), []int{3}); got != "" {
		t.Errorf("got %q", got)
	}
}

func TestSuggestRank(t *testing.T) {
	three := func(edit func(e *RankEvidence)) []RankEvidence {
		evidence := ladder(3, 0.25, 0.18, 0.1, 0.0995, 0.099, 0.0985)
		edit(&evidence[2])
		return evidence
	}
	plain := three(func(*RankEvidence) {})
	overfitted := three(func(e *RankEvidence) { e.CoreConsistency, e.HeldOutError = nil, new(0.3) })
	overfitted[1].HeldOutError = new(0.2)
	for _, c := range []struct {
		name     string
		evidence []RankEvidence
		rank     int
		clear    bool
		reason   string
	}{
		{"elbow", plain, 3, true, "levels off after rank 3"},
		{"from rank 2", plain[1:], 3, true, "levels off after rank 3"},
		{"correlated", three(func(e *RankEvidence) { e.CoreConsistency = new(-900.0) }), 3, true, "correlated"},
		{"one start", three(func(e *RankEvidence) { e.Stability = nil }), 3, true, "One start"},
		{"exact at the top", ladder(3, 0.3, 0.2, 1e-6), 3, true, "almost exactly"},
		{"exact, then rounding", ladder(6, 0.3, 1e-4, 1e-8, 1e-8), 2, true, "almost exactly"},
		{"a small real component", ladder(3, 0.6, 0.02, 0.005, 0.00499, 0.00498), 3, true, "after rank 3"},
		{"a chance elbow", ladder(2, 0.3, 0.1, 0.0995, 0.099, 0.099), 2, true, "after rank 2"},
		{"rank 1", ladder(1, 0.1, 0.0995, 0.099), 1, true, "after rank 1"},

		{"nothing", nil, 0, false, "No rank"},
		{"one rank", plain[2:3], 3, false, "--ranks"},
		{"from the elbow", plain[2:], 3, false, "rank 2 was not tried"},
		{"gaps", []RankEvidence{plain[0], plain[2], plain[4]}, 3, false, "rank 4 was not tried"},
		{"still falling", ladder(4, 0.25, 0.22, 0.19, 0.16), 4, false, "still falling"},
		{"falling, then unstable", ladder(2, 0.8, 0.65, 0.5, 0.35), 2, false, "still falling"},
		{"fading", ladder(3, 0.25, 0.24, 0.233, 0.229, 0.226), 3, false, "bends at rank 1"},
		{"small components go on", ladder(4, 0.6, 0.05, 0.04, 0.03), 2, false, "rank 3 adds"},
		{"noise", ladder(0, 0.99, 0.985, 0.98), 1, false, "may be noise"},
		{"positive noise", ladder(1, 0.5, 0.496, 0.492), 1, false, "mean level"},
		{"unstable", three(func(e *RankEvidence) { e.Stability = new(0.6) }), 3, false, "starts disagree"},
		{"cancelling", three(func(e *RankEvidence) { e.Warnings = []Warning{{Code: CodeCancelling}} }), 3, false, "cancelling components"},
		{"more than noise is left", ladder(3, 0.4, 0.15, 0.04, 0.02, 0.0195, 0.019), 3, false, "rank 4 still removes 75%"},
		{"structure is left", three(func(e *RankEvidence) { e.Warnings = []Warning{{Code: CodeStructure}} }), 3, false, "clear structure"},
		{"twins", three(func(e *RankEvidence) { e.Twins = "1 and 2 are alike in mode 3" }), 3, false, "alike in mode 3"},
		{"overfitted", overfitted, 3, false, "held-out"},
	} {
		if got := SuggestRank(c.evidence); got.Rank != c.rank || got.Clear != c.clear || !strings.Contains(got.Reason, c.reason) {
			t.Errorf("%s: got %+v, want rank %d, clear %v, %q", c.name, got, c.rank, c.clear, c.reason)
		}
	}
}
