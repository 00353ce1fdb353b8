package diagnose

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// The codes of warnings.
const (
	CodeDuplicate      = "duplicate_components"
	CodeCancelling     = "cancelling_components"
	CodeDead           = "dead_components"
	CodeIterationLimit = "iteration_limit"
	CodePoorFit        = "poor_fit"
	CodeHidden         = "hidden_components"
	CodeNegative       = "negative_data"
	CodeStructure      = "structured_residual"
	CodeImpossible     = "impossible_counts"
	CodeFittedOutlier  = "fitted_outlier"
	CodeManyOutliers   = "many_outliers"
)

const (
	// deadSize is the norm, relative to the largest component's, up to which a component is dead.
	deadSize = 1e-6
	// Congruence is the cosine between two components, taken as whole tensors.
	duplicateCongruence  = 0.97
	cancellingCongruence = -0.85
	// parallelCosine is the cosine from which two columns count as one. Components that are
	// parallel in every mode but one add up to a single component.
	parallelCosine = 0.999
	// poorFit is the fraction of the data's sum of squares below which a model explains almost nothing.
	poorFit = 0.1
	// maxListed bounds the components or pairs that one message names.
	maxListed = 6
)

// Warning is a reason to distrust a model.
type Warning struct {
	Code string `json:"code"`
	// Message says what is wrong and what to try. It counts components from 1.
	Message string `json:"message"`
}

// Fit is what Warnings needs to know of a fitted model.
type Fit struct {
	// CoreShape is nil unless Weights are the values of a Tucker model's core.
	CoreShape      []int
	Weights        []float64
	Grams          []*mat.Dense
	RelativeError  float64
	IterationLimit bool // whether the limit ended the fit
	Iterations     int
	Findings
	// NameFields words the advice for a caller of package ntf. Otherwise it names flags of the
	// command, as the files in an output folder do.
	NameFields bool
}

// forTucker rewords the format of advice for a Tucker model.
var forTucker = strings.NewReplacer("a higher {Options.Rank}", "a larger {Options.Core}", "a lower {Options.Rank}", "a smaller {Options.Core}")

// forFields rewords it for a caller of package ntf, who gives constraints as a list, and makes the tensor.
var forFields = strings.NewReplacer(
	"a weaker {Options.Constraints}", "weaker {Options.Constraints}",
	"{Options.Constraints} nonneg", `"nonneg" in {Options.Constraints}`,
	"{Options.Constraints} none", `"none" in {Options.Constraints}`,
	"{Options.UnlistedMissing}", "NewIncomplete",
)

func (f Fit) advise(format string, args ...any) string {
	if f.CoreShape != nil {
		format = forTucker.Replace(format)
	}
	if f.NameFields {
		return fault.Textf(forFields.Replace(format), args...).Fields
	}
	return fault.Textf(format, args...).Flags
}

// Warnings returns at most one warning of each code.
func Warnings(f Fit) []Warning {
	var warnings []Warning
	warn := func(code, format string, args ...any) {
		warnings = append(warnings, Warning{Code: code, Message: f.advise(format, args...)})
	}
	whole := WordsFor(f.Loss.Name).Whole
	if !(f.Explained() >= poorFit || f.IsSignificant) {
		warn(CodePoorFit, "The model explains almost nothing: %.1f%% of the data's %s. Try a higher {Options.Rank}, "+
			"{Options.Constraints} none if the data has negative values, or {Options.UnlistedMissing} if unlisted cells are unknown "+
			"and not zero. The data may also have no low-rank structure.", 100*max(f.Explained(), 0), whole)
	}
	f.lossWarnings(warn)
	if f.isTooNegative() {
		warn(CodeNegative, "Negative values make up %.3g%% of the data's %s, and a non-negative model cannot fit them. "+
			"Try {Options.Constraints} none, on all modes or on the one that carries the sign.", 100*f.Negative, whole)
	} else if f.hasStructure() {
		warn(CodeStructure, "The residual still has clear structure: one more component would explain about %.0f%% of it. "+
			"Try a higher {Options.Rank}, more {Options.Starts} or a weaker {Options.Constraints}.", 100*min(f.Structure, 1))
	}
	hidden := f.hiddenComponents()
	if len(hidden) > 0 {
		warn(CodeHidden, "%s mostly in the missing cells, where the data says nothing, so do not read or predict from that part. "+
			"Try a lower {Options.Rank}, or %s.", subject(hidden, "lies", "lie"), f.cureForHiding())
	}
	if f.IterationLimit {
		warn(CodeIterationLimit, "The fit stopped at the iteration limit (%d) before it converged. "+
			"Try a higher {Options.MaxIterations} or a lower {Options.Rank}.", f.Iterations)
	}
	if f.CoreShape != nil {
		f.warnOfTucker(warn)
		return warnings
	}
	dead, duplicate, cancelling := flawedComponents(f.Weights, f.Grams)
	if len(dead) > 0 {
		warn(CodeDead, "%s dead: zero, or too small to matter. Try a lower {Options.Rank}, a weaker {Options.Constraints} or more {Options.Starts}.", subject(dead, "is", "are"))
	}
	if len(duplicate) > 0 {
		warn(CodeDuplicate, "Components %s are near duplicates: one component could do the work of two. "+
			"Try a lower {Options.Rank} or more {Options.Starts}.", list(duplicate, "; "))
	}
	if len(cancelling) > 0 {
		warn(CodeCancelling, "Components %s largely cancel each other, so neither means much alone. "+
			"Try a lower {Options.Rank} or {Options.Constraints} nonneg.", list(cancelling, "; "))
	}
	return warnings
}

// flawedComponents names the dead components, and the duplicate and cancelling pairs among the rest.
func flawedComponents(weights []float64, grams []*mat.Dense) (dead, duplicate, cancelling []string) {
	if len(weights) == 0 {
		return nil, nil, nil
	}
	sizes := componentSizes(weights, grams)
	floor := deadSize * slices.Max(sizes)
	for f, size := range sizes {
		if size <= floor {
			dead = append(dead, strconv.Itoa(f+1))
			continue
		}
		for g := f + 1; g < len(sizes); g++ {
			if sizes[g] <= floor {
				continue
			}
			congruence := math.Copysign(1, weights[f]*weights[g])
			distinctModes := 0
			for _, gram := range grams {
				c := cosine(gram, f, g)
				congruence *= c
				if math.Abs(c) < parallelCosine {
					distinctModes++
				}
			}
			switch {
			case congruence <= cancellingCongruence:
				cancelling = append(cancelling, fmt.Sprintf("%d and %d", f+1, g+1))
			case congruence >= duplicateCongruence || distinctModes <= 1:
				duplicate = append(duplicate, fmt.Sprintf("%d and %d", f+1, g+1))
			}
		}
	}
	return dead, duplicate, cancelling
}

// subject begins a sentence about one component or several.
func subject(components []string, singular, plural string) string {
	if len(components) == 1 {
		return "Component " + components[0] + " " + singular
	}
	return "Components " + list(components, ", ") + " " + plural
}

func list(items []string, separator string) string {
	if len(items) <= maxListed {
		return strings.Join(items, separator)
	}
	return fmt.Sprintf("%s (and %d more)", strings.Join(items[:maxListed], separator), len(items)-maxListed)
}
