package diagnose

import (
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Remedy is a change that a warning may advise. It names its setting as a format of package fault does.
type Remedy string

// The remedies. Findings.Spent has those that a fit has taken already, or cannot gain from.
const (
	HigherRank       = Remedy("a higher {Options.Rank}")
	LowerRank        = Remedy("a lower {Options.Rank}")
	MoreStarts       = Remedy("more {Options.Starts}")
	MoreIterations   = Remedy("a higher {Options.MaxIterations}")
	Tolerance        = Remedy("a positive {Options.Tolerance}")
	WeakerConstraint = Remedy("a weaker {Options.Constraints}")
	FreeSigns        = Remedy("{Options.Constraints} none")
	NonNegative      = Remedy("{Options.Constraints} nonneg")
	Ridge            = Remedy("a small ridge in {Options.Constraints}")
	Shape            = Remedy("a constraint such as unimodal or smooth on the modes that cross the gap")
	Shrinkage        = Remedy("the default method with {Options.Shrinkage} auto")
	UnlistedMissing  = Remedy("{Options.UnlistedMissing} if unlisted cells are unknown and not zero")
	FewerFixed       = Remedy("fewer modes in {Options.Fix}")
	otherLoss        = Remedy("another {Options.Loss}")
	hideCells        = Remedy("making those cells missing")
	SingularVectors  = Remedy("{Options.Core} in place of {Options.Rank} for the singular vectors")
	Orthogonal       = Remedy("orthogonal in {Options.Constraints} for both modes")
)

// forTucker rewords advice for a Tucker model.
var forTucker = strings.NewReplacer(string(HigherRank), "a larger {Options.Core}", string(LowerRank), "a smaller {Options.Core}")

// forFields rewords it for a caller of package ntf, who gives constraints as a list, and makes the tensor.
var forFields = strings.NewReplacer(
	string(WeakerConstraint), "weaker {Options.Constraints}",
	string(NonNegative), `"nonneg" in {Options.Constraints}`,
	string(FreeSigns), `"none" in {Options.Constraints}`,
	"{Options.UnlistedMissing}", "NewIncomplete",
)

// Advice returns the format of a sentence to append, with the remedies that are not spent. It is empty if all are.
func Advice(spent map[Remedy]bool, remedies ...Remedy) string {
	var open []string
	for _, remedy := range remedies {
		if !spent[remedy] {
			open = append(open, string(remedy))
		}
	}
	switch last := len(open) - 1; last {
	case -1:
		return ""
	case 0:
		return " Try " + open[0] + "."
	default:
		return " Try " + strings.Join(open[:last], ", ") + " or " + open[last] + "."
	}
}

// judge collects the warnings about a fit.
type judge struct {
	Fit
	warnings []Warning
}

// warn adds a finding, and then the remedies that are not spent.
func (j *judge) warn(code string, remedies []Remedy, format string, args ...any) {
	format += Advice(j.Spent, remedies...)
	if j.CoreShape != nil {
		format = forTucker.Replace(format)
	}
	message := fault.Textf(format, args...).Flags
	if j.NameFields {
		message = fault.Textf(forFields.Replace(format), args...).Fields
	}
	j.warnings = append(j.warnings, Warning{Code: code, Message: message})
}

func try(remedies ...Remedy) []Remedy { return remedies }
