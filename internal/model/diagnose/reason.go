package diagnose

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// conclude suggests the rank at position i, giving the finding as its reason. The suggestion is
// clear unless other evidence raises a doubt.
func (s search) conclude(i int, finding string) Suggestion {
	e, before := s[i], s.before(i)
	doubts := s.objections(i)
	if before.Rank < e.Rank-1 {
		doubts = append(doubts, fmt.Sprintf("rank %d was not tried and may do as well", e.Rank-1))
	}
	if i+1 < len(s) && s[i+1].Rank > e.Rank+1 {
		doubts = append(doubts, fmt.Sprintf("rank %d was not tried", e.Rank+1))
	}
	isNextLarge := i+1 < len(s) && s.cut(i+1) >= largeCut
	switch {
	case isNextLarge && s.supported(i+1) && !s[i+1].lowCore():
		doubts = append(doubts, fmt.Sprintf("rank %d adds a smaller component that also holds up", s[i+1].Rank))
	case isNextLarge && s.cut(i+1) >= weakElbow*s.cut(len(s)-1) && i+2 < len(s) && s.elbow(i+1) >= weakElbow:
		doubts = append(doubts, fmt.Sprintf("rank %d still removes %.0f%% of what is left, so that is no mere noise", s[i+1].Rank, 100*s.cut(i+1)))
	case slices.ContainsFunc(e.Warnings, func(w Warning) bool { return w.Code == CodeStructure }):
		doubts = append(doubts, "its residual still has clear structure")
	}
	if e.Twins != "" {
		doubts = append(doubts, "components "+e.Twins+", so they may be one whose shape varies in another mode")
	}
	if e.explainsLittle() {
		doubts = append(doubts, "it explains less than a tenth of the data")
	} else if e.Rank == 1 && e.Error > levelError && !e.IsSignificant {
		doubts = append(doubts, "one component may be no more than the mean level of noise")
	}
	if len(doubts) > 0 {
		return s.unclear(i, strings.ToLower(finding[:1])+finding[1:]+", but "+strings.Join(doubts, ", and "))
	}
	return Suggestion{Rank: e.Rank, Clear: true, Reason: finding + "." + e.describeSupport()}
}

func (s search) unclear(i int, why string) Suggestion {
	return Suggestion{Rank: s[i].Rank, Reason: "The evidence is unclear: " + why + "."}
}

// reasonf words a part of a reason. That goes into the output files, so it names flags.
func reasonf(format string, args ...any) string { return fault.Textf(format, args...).Flags }

// measure names what the ranks are compared by.
func (s search) measure() string {
	if s[0].Loss == "" {
		return "error"
	}
	return "unexplained " + WordsFor(s[0].Loss).Whole
}

func (e RankEvidence) describeExact() string {
	if e.Loss != "" {
		return fmt.Sprintf("Rank %d fits almost exactly", e.Rank)
	}
	return fmt.Sprintf("Rank %d fits almost exactly (error %.2g)", e.Rank, e.Error)
}

func (s search) describeElbow(i int) string {
	return fmt.Sprintf("The %s levels off after rank %d, which gains %.0f times as much as any later component",
		s.measure(), s[i].Rank, s.elbow(i))
}

func (s search) describeFalling() string {
	return reasonf("the %s is still falling at rank %d, the highest tried. The suggestion is the highest rank "+
		"whose components hold up; try higher {Ranking.Ranks}", s.measure(), s[len(s)-1].Rank)
}

func (e RankEvidence) describeSupport() string {
	text := reasonf(" One start cannot show whether it is stable; try more {Options.Starts}.")
	if e.Stability != nil {
		text = fmt.Sprintf(" Its starts agree (stability %.2f).", *e.Stability)
	}
	if e.lowCore() {
		text += fmt.Sprintf(" Its core consistency is low (%.0f%%), which correlated components can cause.", *e.CoreConsistency)
	} else if e.CoreConsistency != nil {
		text += fmt.Sprintf(" Its core consistency is %.1f%%.", *e.CoreConsistency)
	}
	if e.HeldOutError != nil && e.Loss != "" {
		text += fmt.Sprintf(" In held-out cells it explains %.1f%% of the %s.", 100*(1-square(*e.HeldOutError)), WordsFor(e.Loss).Whole)
	} else if e.HeldOutError != nil {
		text += fmt.Sprintf(" Its held-out error is %.3g.", *e.HeldOutError)
	}
	return text
}
