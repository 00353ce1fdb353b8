package diagnose

import "fmt"

// RankEvidence is what the fits at one rank showed. A nil field was not measured.
type RankEvidence struct {
	Rank int `json:"rank"`
	// Error is the relative error of the best start.
	Error float64 `json:"relative_error"`
	// Stability is the mean match score of the other starts against the best.
	Stability    *float64  `json:"stability"`
	StartErrors  []float64 `json:"start_errors"`
	StartMatches []float64 `json:"start_matches"`
	// CoreConsistency is in percent.
	CoreConsistency *float64 `json:"core_consistency"`
	// HeldOutError is the relative error on observed cells that the fit did not see.
	HeldOutError *float64  `json:"held_out_error"`
	Warnings     []Warning `json:"warnings,omitempty"`
}

// Suggestion is the rank that the evidence supports best.
type Suggestion struct {
	Rank   int    `json:"suggested_rank"`
	Reason string `json:"reason"`
	// Clear is false if the evidence leaves the rank open. Reason then says why.
	Clear bool `json:"clear"`
}

// SuggestRank weighs evidence, whose ranks must rise.
func SuggestRank(evidence []RankEvidence) Suggestion {
	if len(evidence) == 0 {
		return Suggestion{Reason: "No rank was fitted."}
	}
	gain := func(i int) float64 {
		before := RankEvidence{Error: 1}
		if i > 0 {
			before = evidence[i-1]
		}
		return (square(before.Error) - square(evidence[i].Error)) / float64(evidence[i].Rank-before.Rank)
	}
	later := 0.0
	for i := len(evidence) - 2; i >= 0; i-- {
		later = max(later, gain(i+1))
		e := evidence[i]
		if gain(i) > 4*later && (e.Stability == nil || *e.Stability > 0.85) {
			return Suggestion{Rank: e.Rank, Clear: true, Reason: fmt.Sprintf("The error levels off after rank %d.", e.Rank)}
		}
	}
	return Suggestion{Rank: evidence[len(evidence)-1].Rank, Reason: "The evidence is unclear: the error does not level off."}
}
