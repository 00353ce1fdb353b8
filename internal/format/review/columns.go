package review

import (
	"math"
	"slices"
	"time"

	"github.com/meshntf/meshntf/internal/format/labels"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

const (
	// nearlyAll is the share of the rows of a table from which a mode's labels count as distinct.
	nearlyAll = 0.9
	// fewestRows is the fewest rows of a table that say anything, and manyLabels the fewest labels whose pattern does.
	fewestRows, manyLabels = 3, 20
	// thinFill is the share of listed cells below which a tensor is thin.
	thinFill = 0.1
	// sampledLabels bounds the labels of a mode that are parsed.
	sampledLabels = 1000
)

// misplacedColumns finds the modes of a table whose labels do not name things that recur.
func (t Tensor) misplacedColumns() (warnings []diagnose.Warning) {
	if !t.Labelled || t.tableRows() < fewestRows {
		return nil
	}
	kinds := make([]labelKind, t.keyModes())
	for mode := range kinds {
		if t.Bins == nil || t.Bins[mode] == "" {
			kinds[mode] = kindOf(t.Labels[mode])
		}
	}
	firstValue := t.firstValueColumn(kinds)
	var instants, measured, distinct []int
	for mode, kind := range kinds {
		isDistinct := t.isDistinct(mode)
		isMany := t.Shape[mode] >= manyLabels
		switch {
		case !kind.judged:
		case kind.instants && (isDistinct || isMany && t.listed() < thinFill*block.Cells(t.Shape)):
			instants = append(instants, mode)
		case mode >= firstValue, kind.numbers && kind.uneven && kind.fractions && (isDistinct || isMany && !t.isAxis(mode)):
			measured = append(measured, mode)
		case isDistinct:
			distinct = append(distinct, mode)
		}
	}
	for _, mode := range instants {
		warnings = append(warnings, warning(CodeTimeLabels,
			"The labels of %s are %d separate moments, such as %s, so few rows share one. Bin them in {Options.Modes}, as in %[4]s:date or %[4]s:hour.",
			t.modeName(mode), t.Shape[mode], t.rowName(mode, 0), t.column(mode))...)
	}
	if measured != nil {
		warnings = append(warnings, warning(CodeMeasuredLabels,
			"The labels of %s look like measurements, such as %s. If they are values, name them with {Options.Value} or give {Options.Layout} wide; "+
				"otherwise bin them in {Options.Modes}, as in %s:10, or leave them out with {Options.Ignore}.",
			t.modeNames(measured), t.rowName(measured[0], 0), t.column(measured[0]))...)
	}
	// A wide table's first column is distinct, and rightly so.
	switch {
	case distinct == nil || firstValue < len(kinds):
	case t.Variables && len(t.PathLabels) > 0 && len(kinds) == 2 && slices.Contains(distinct, 1):
		warnings = append(warnings, warning(CodeDistinctLabels,
			"The files share hardly any labels in %s, so the model cannot compare them. If they are samples, give them the same labels, "+
				"and see that none is transposed. If they are parts of one table, give {Options.Layout} wide without {Options.FileMode}.", t.modeName(1))...)
	default:
		warnings = append(warnings, warning(CodeDistinctLabels,
			"Nearly every row of the table has its own label in %s, so the model can fit each row by itself and learns no pattern. "+
				"Choose columns whose labels recur with {Options.Modes}, leave this one out with {Options.Ignore}, or give {Options.Layout} wide if the others hold values.",
			t.modeNames(distinct))...)
	}
	return warnings
}

// keyModes counts the modes that label a table's rows, which are all but a last one that is made of its columns.
func (t Tensor) keyModes() int {
	if t.Variables {
		return len(t.Shape) - 1
	}
	return len(t.Shape)
}

// tableRows counts the different rows of the table.
func (t Tensor) tableRows() float64 { return t.listed() / block.Cells(t.Shape[t.keyModes():]) }

// isDistinct says that a mode has about a label a row, though the other modes leave room for its labels to recur.
func (t Tensor) isDistinct(mode int) bool {
	labelCount := float64(t.Shape[mode])
	hasRoom := block.Cells(t.Shape[:t.keyModes()]) > labelCount
	return hasRoom && labelCount >= nearlyAll*t.tableRows()
}

// isAxis says that a mode was scanned, as wavelengths are: each combination of the other modes has many of
// its labels, and either has nearly all of them or has each just once.
func (t Tensor) isAxis(mode int) bool {
	cells := block.Cells(t.Shape[:t.keyModes()])
	followsFromOthers := nearlyAll*t.tableRows() <= cells/float64(t.Shape[mode])
	isFull := t.tableRows() >= nearlyAll*cells
	isRepeated := t.listed() < nearlyAll*t.Entries
	return !followsFromOthers && (isFull || !isRepeated)
}

// firstValueColumn recognizes a table whose first modes have a row for each of their combinations, and whose other modes
// are all numbers. It returns the first of those, or the number of kinds if the table is not of that form.
func (t Tensor) firstValueColumn(kinds []labelKind) int {
	const slack = 0.02
	for first := 1; first < len(kinds); first++ {
		rest := kinds[first:]
		identifiesRows := math.Abs(block.Cells(t.Shape[:first])/t.tableRows()-1) <= slack
		allNumbers := !slices.ContainsFunc(rest, func(k labelKind) bool { return !k.numbers || k.instants })
		// One column of consecutive numbers is more likely to identify something.
		isIrregular := len(rest) > 1 || rest[0].uneven
		if identifiesRows && allNumbers && isIrregular && block.Cells(t.Shape[first:len(kinds)]) >= fewestRows {
			return first
		}
	}
	return len(kinds)
}

// labelKind is what a sample of a mode's labels shows. The zero value is that of a mode which is not judged.
type labelKind struct {
	judged bool
	// numbers says that all are numbers. Some may have fractions, and the steps between them may be uneven.
	numbers, fractions, uneven bool
	// instants says that most are times that lie on no round minute.
	instants bool
}

func kindOf(sorted []string) labelKind {
	kind := labelKind{judged: true}
	stride := (len(sorted) + sampledLabels - 1) / sampledLabels
	var numbers []float64
	var sampled, instants int
	for row := 0; row < len(sorted); row += stride {
		sampled++
		x, isNumber := text.Number([]byte(sorted[row]))
		if isNumber {
			numbers = append(numbers, x)
		}
		if isNumber && isUnixInstant(x) || !isNumber && isInstant(sorted[row]) {
			instants++
		}
	}
	kind.instants = 2*instants > sampled
	// A column of measurements may have a few labels such as NA.
	kind.numbers = float64(len(numbers)) >= nearlyAll*float64(sampled)
	slices.Sort(numbers)
	kind.fractions = block.RangeOf(numbers).HasFraction
	kind.uneven = !columns.IsEven(numbers, 0.05) // labels may have been rounded
	return kind
}

// roundTime is the finest grid that times are commonly put on.
const roundTime = 5 * time.Minute

// timeOf reads a label in any order of day and month. It is zero for one that is no time.
func timeOf(label string) labels.Time {
	for _, order := range labels.DateOrders {
		parsed, ok := labels.ParseTime(label, order, false)
		if ok {
			return parsed
		}
	}
	return labels.Time{}
}

func isInstant(label string) bool {
	parsed := timeOf(label)
	return parsed.HasClock && !parsed.At.Truncate(roundTime).Equal(parsed.At)
}

func isUnixInstant(x float64) bool {
	ticks, isTime := unixTicks(x, x)
	return isTime && math.Mod(x/ticks, roundTime.Seconds()) != 0
}

// unixTicks returns the ticks a second under which a range of numbers lies between 1990 and 2050, if there are such.
func unixTicks(lowest, highest float64) (float64, bool) {
	const earliest, latest = 631152000, 2524608000
	for _, ticks := range []float64{1, 1e3, 1e6, 1e9} {
		if lowest >= earliest*ticks && highest <= latest*ticks {
			return ticks, true
		}
	}
	return 0, false
}

// areDatedInstants reports whether a mode's labels are moments that can be binned by date and hour.
func areDatedInstants(sorted []string) bool {
	if len(sorted) == 0 || !kindOf(sorted).instants {
		return false
	}
	first, isTime := labels.ParseTime(sorted[0], labels.DateOrders[0], false)
	return !isTime || first.HasDate || text.IsNumber([]byte(sorted[0]))
}
