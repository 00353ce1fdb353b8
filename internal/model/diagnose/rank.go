package diagnose

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
)

const (
	// A rank is an elbow if its component lowers the squared error this many times more than any later one does.
	weakElbow, strongElbow = 3, 10
	// exactError is the error under which further gains say more about the tolerance than about the data.
	exactError = 3e-4
	// At a stability of stable or more, the starts agree. At veryStable or more, a low core consistency
	// is not held against the rank, since correlated components cause one even at the true rank.
	stable, veryStable = 0.9, 0.97
	consistentCore     = 50
	// A component matters if it is very stable, removes largeCut of the remaining squared error,
	// or gains aboveFloor times as much as that of the top rank.
	largeCut, aboveFloor = 0.05, 1.5
	// levelError is the error above which a lone component may be no more than the mean of positive noise.
	levelError = 0.3
)

// RankEvidence is what the fits at one rank showed. A nil field was not measured.
type RankEvidence struct {
	Rank int `json:"rank"`
	// Loss is a Loss.Name. Under one, each error here is the root of the share that is left unexplained.
	Loss          string `json:"loss,omitempty"`
	IsSignificant bool   `json:"-"`
	// Twins is what the function of that name says of the best start.
	Twins string `json:"-"`
	// Error is the relative error of the best start.
	Error float64 `json:"relative_error"`
	// Stability is the mean match score of the other starts against the best.
	Stability *float64 `json:"stability"`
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
//
// Components that fit noise all gain about the same, and real ones gain more. So the suggestion is the
// last elbow of the error that the other measures support. Without one, it is the highest rank
// that they support, and is not Clear.
func SuggestRank(evidence []RankEvidence) Suggestion {
	if len(evidence) == 0 {
		return Suggestion{Reason: "No rank was fitted."}
	}
	s := search(evidence)
	exact := slices.IndexFunc(s, func(e RankEvidence) bool { return e.Error < exactError })
	if exact >= 0 {
		s = s[:exact+1]
		return s.conclude(exact, s[exact].describeExact())
	}
	top := len(s) - 1
	at := s.lastElbow()
	sound := s.highest(0, s.supported)
	switch {
	case at >= 0 && s.decisive(at):
		return s.conclude(at, s.describeElbow(at))
	case top == 0:
		return s.unclear(0, reasonf("one rank has nothing to be compared with. Give {Ranking.Ranks} a range"))
	case s[sound].explainsLittle():
		return s.unclear(0, reasonf("no rank that holds up explains a tenth of the data. It may be noise, or need higher {Ranking.Ranks}"))
	case at < 0:
		return s.unclear(sound, s.describeFalling())
	}
	best := s.highest(at, func(i int) bool { return s.supported(i) && s.matters(i) })
	switch {
	case s.cut(top) >= largeCut:
		return s.unclear(best, s.describeFalling())
	case best > at:
		return s.unclear(best, reasonf("the %s bends at rank %d, but rank %d still finds "+
			"components that hold up. Read both models, or try higher {Ranking.Ranks}", s.measure(), s[at].Rank, s[best].Rank))
	}
	return s.conclude(at, s.describeElbow(at))
}

// Twins names two components that have nearly the same column in a mode where the others differ far more, or returns "".
// A peak that shifts from sample to sample is fitted by such a pair.
func Twins(grams []*mat.Dense, shape []int) string {
	// Short columns are alike by chance.
	const near, far, fewestRows = 0.02, 0.3, 8
	for mode, gram := range grams {
		var distances []float64
		var nearest [2]int
		least := near
		for b := range rowCount(gram) {
			for a := range b {
				distance := 1 - math.Abs(cosine(gram, a, b))
				distances = append(distances, distance)
				if distance < least {
					nearest, least = [2]int{a, b}, distance
				}
			}
		}
		slices.Sort(distances)
		if least < near && distances[len(distances)/2] > far && shape[mode] >= fewestRows {
			return fmt.Sprintf("%d and %d are alike in mode %d", nearest[0]+1, nearest[1]+1, mode+1)
		}
	}
	return ""
}

// search is the evidence for rising ranks. Its methods take positions in it.
type search []RankEvidence

// before is the evidence for the previous rank, or for the empty model.
func (s search) before(i int) RankEvidence {
	if i == 0 {
		return RankEvidence{Error: 1}
	}
	return s[i-1]
}

// gain is the fall in squared error for each component added since the previous rank.
func (s search) gain(i int) float64 {
	before := s.before(i)
	return (square(before.Error) - square(s[i].Error)) / float64(s[i].Rank-before.Rank)
}

// cut is gain as a fraction of the squared error that was left.
func (s search) cut(i int) float64 { return ratio(s.gain(i), square(s.before(i).Error)) }

func (s search) matters(i int) bool {
	return s[i].veryStable() || s.cut(i) >= largeCut || s.gain(i) >= aboveFloor*s.gain(len(s)-1)
}

// elbow is how many times more a rank gains than any later one.
func (s search) elbow(i int) float64 {
	later := square(exactError) / strongElbow // keeps the ratio finite when later ranks gain nothing
	for j := i + 1; j < len(s); j++ {
		later = max(later, s.gain(j))
	}
	return s.gain(i) / later
}

// decisive reports whether a rank is a strong elbow. The first never is: on positive data its
// component takes the mean, and gains far more than the next whatever the true rank.
func (s search) decisive(i int) bool { return i > 0 && s.elbow(i) >= strongElbow }

// lastElbow returns the last elbow to be trusted, or -1.
func (s search) lastElbow() int {
	at := -1
	for i := range len(s) - 1 {
		switch {
		case s.elbow(i) < weakElbow:
		case at >= 0 && s.decisive(at):
			// Gains are now small enough to make elbows by chance, so every measure must agree.
			if s.supported(i) && !s[i].lowCore() {
				at = i
			}
		case s.supported(i) || s.decisive(i): // one unlucky start must not hide a decisive elbow
			at = i
		}
	}
	return at
}

// highest returns the last position that accept takes, if it is after from, and otherwise from.
func (s search) highest(from int, accept func(int) bool) int {
	for i := len(s) - 1; i > from; i-- {
		if accept(i) {
			return i
		}
	}
	return from
}

func (s search) supported(i int) bool { return len(s.objections(i)) == 0 }

// objections lists what speaks against a rank, apart from its error.
func (s search) objections(i int) []string {
	var against []string
	e, before := s[i], s.before(i)
	if e.Stability != nil && *e.Stability < stable {
		against = append(against, reasonf("its starts disagree (stability %.2f; try more {Options.Starts})", *e.Stability))
	}
	if e.lowCore() && !e.veryStable() {
		against = append(against, fmt.Sprintf("its core consistency is low (%.0f%%)", *e.CoreConsistency))
	}
	if e.HeldOutError != nil && before.HeldOutError != nil && *e.HeldOutError >= *before.HeldOutError {
		against = append(against, fmt.Sprintf("it predicts held-out cells no better than rank %d", before.Rank))
	}
	for _, w := range e.Warnings {
		if w.Code == CodeDuplicate || w.Code == CodeCancelling || w.Code == CodeDead || w.Code == CodeRotation {
			against = append(against, "it has "+strings.ReplaceAll(w.Code, "_", " "))
		}
		if w.Code == CodeFittedOutlier {
			against = append(against, "it spends a component on outliers")
		}
	}
	return against
}

func (e RankEvidence) veryStable() bool { return e.Stability != nil && *e.Stability >= veryStable }

func (e RankEvidence) explainsLittle() bool { return 1-square(e.Error) < poorFit && !e.IsSignificant }

func (e RankEvidence) lowCore() bool {
	return e.CoreConsistency != nil && *e.CoreConsistency < consistentCore
}
