package pipeline

import (
	"slices"
	"strconv"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/review"
	"github.com/meshntf/meshntf/internal/model/prepare"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/tensorio"
)

// scatterWidth suits the usual slits of 5 to 10 nm.
const scatterWidth = 15

// suggest fills in the settings of a first fit. They are those that were given, mended where a warning has one plain remedy.
func (found *Inspection) suggest(given tensorio.Options, d *input.Description, t *tensor, labels [][]string) {
	found.SuggestedRead = given
	read := &found.SuggestedRead
	if found.warns(review.CodeSummedFiles) && d.Labelled && d.Order < input.MaxOrder {
		read.FileMode = "sample"
	}
	misread := found.warns(review.CodeMeasuredLabels, review.CodeTimeLabels, review.CodeDistinctLabels, review.CodeTimeValue)
	switch {
	case misread && d.Advice.Instead.Modes != nil:
		read.Modes = d.Advice.Instead.Modes
		read.Value = d.Advice.Instead.Value
		read.Layout = d.Advice.Instead.Layout
	case found.warns(review.CodeTimeLabels):
		read.Modes = binnedModes(given, d, labels)
	}
	isBinned := !slices.Equal(read.Modes, given.Modes) && slices.ContainsFunc(read.Modes, func(mode string) bool { return strings.HasSuffix(mode, ":hour") })
	if d.Advice.Levels && read.Aggregate == "" && (isBinned || found.warns(review.CodeSummedRows, review.CodeZeroGaps)) {
		read.Aggregate = "mean"
	}
	isSame := read.FileMode == given.FileMode && slices.Equal(read.Modes, given.Modes)
	if !isSame {
		read.ModeNames = nil
	}
	isSparse := t.plan.Entries < block.Cells(found.Shape) && !d.UnlistedMissing
	read.UnlistedMissing = read.UnlistedMissing || d.Advice.Ratings && isSparse || isSame && read.Aggregate == "" && found.warns(review.CodeZeroGaps)

	prepared := &found.SuggestedPreparation
	isListOfVariables := strings.Contains(read.Value, ",") && !strings.EqualFold(read.Layout, input.Wide) && (d.Variables || !isSame)
	switch {
	case isListOfVariables && read.ModeNames == nil:
		prepared.Scale = "variable"
	case isListOfVariables:
		prepared.Scale = strconv.Itoa(d.Order)
	case isSame && found.warns(review.CodeDominantSlice):
		prepared.Scale = strconv.Itoa(1 + mostUneven(t.catalog.Peaks()))
	}
	if isSame && !isSparse && prepare.HasScatter(found.ModeNames, labels) {
		prepared.MaskScatter = scatterWidth
	}
}

func (found *Inspection) warns(codes ...string) bool {
	return slices.ContainsFunc(found.Warnings, func(w ntf.Warning) bool { return slices.Contains(codes, w.Code) })
}

// binnedModes returns the given modes, with a date and an hour in the place of the first whose labels are moments.
func binnedModes(given tensorio.Options, d *input.Description, labels [][]string) []string {
	first := 0
	if given.FileMode != "" {
		first = 1
	}
	for i, name := range given.Modes {
		if d.Bins[first+i] == "" && review.AreDatedInstants(labels[first+i]) && d.Order < input.MaxOrder {
			return slices.Replace(slices.Clone(given.Modes), i, i+1, name+":date", name+":hour")
		}
	}
	return given.Modes
}

// mostUneven returns the mode with the largest slice.
func mostUneven(peaks [][]block.Peak) (found int) {
	largest := 0.0
	for mode, ofMode := range peaks {
		if len(ofMode) > 1 && ofMode[0].Energy > largest {
			found = mode
			largest = ofMode[0].Energy
		}
	}
	return found
}
