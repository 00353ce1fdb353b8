package report

import (
	"fmt"
	"math"
	"strconv"
	"time"
	"unicode/utf8"

	"gonum.org/v1/plot"

	"github.com/meshntf/meshntf/internal/model"
)

// axis names the rows of one mode.
type axis struct {
	name    string
	rows    int
	labels  []string // nil if the rows go by their index
	base    int
	ordered bool
}

func newAxis(m model.Stream, n int) (axis, error) {
	mode := m.Modes[n]
	a := axis{name: fmt.Sprintf("mode %d", n+1), rows: mode.Rows, base: m.IndexBase, ordered: mode.Ordered}
	if mode.Name != "" {
		a.name = clip(mode.Name, 2*tickLength)
	}
	if mode.Labels == nil {
		return a, nil
	}
	var err error
	a.labels, err = mode.Labels()
	if err == nil && len(a.labels) != a.rows {
		err = fmt.Errorf("%d labels for %d rows", len(a.labels), a.rows)
	}
	return a, err
}

func (a axis) label(row int) string {
	if a.labels == nil {
		return "#" + strconv.Itoa(row+a.base)
	}
	return clip(a.labels[row], labelLength)
}

// weekday returns the day of the week and a space if the rows are consecutive days, and otherwise "".
func (a axis) weekday(row int) string {
	if a.labels == nil {
		return ""
	}
	first, err := time.Parse(time.DateOnly, a.labels[0])
	if err != nil || first.AddDate(0, 0, a.rows-1).Format(time.DateOnly) != a.labels[a.rows-1] {
		return ""
	}
	return first.AddDate(0, 0, row).Format("Mon ")
}

// number returns the index of a row, or its label if that is a number.
func (a axis) number(row int) (float64, bool) {
	if a.labels == nil {
		return float64(row + a.base), true
	}
	x, err := strconv.ParseFloat(a.labels[row], 64)
	return x, err == nil && finite(x)
}

// evenRange returns the first and last row's numbers, if the rows are numbers that rise in equal steps.
func (a axis) evenRange() (first, last float64, ok bool) {
	first, _ = a.number(0)
	last, _ = a.number(a.rows - 1)
	step := (last - first) / float64(a.rows-1)
	// Beyond these bounds, ticks would not differ in the digits that are shown.
	size := max(-first, last)
	if !(step > 0) || size > 1e15 || size < 1e-15 || last-first < 1e-8*size {
		return 0, 0, false
	}
	for row := range a.rows {
		x, isNumber := a.number(row)
		if !isNumber || math.Abs(x-first-step*float64(row)) > step/4 {
			return 0, 0, false
		}
	}
	return first, last, true
}

// ticks returns the ticks of a curve, whose horizontal position is the row. even says whether
// the labels are evenly spaced numbers, so that the axis is true to scale.
func (a axis) ticks() (ticks []plot.Tick, even bool) {
	first, last, ok := a.evenRange()
	if ok {
		if last-first >= 3 {
			ticks = wholeTicks(first, last)
		} else {
			ticks = roundTicks(first, last)
		}
		for i, t := range ticks {
			ticks[i].Value = (t.Value - first) / (last - first) * float64(a.rows-1)
		}
		return ticks, true
	}
	steps := 2
	if utf8.RuneCountInString(a.labels[0]) > len("2006-01-02") {
		steps = 1
	}
	for i := range steps + 1 {
		row := (a.rows - 1) * i / steps
		ticks = append(ticks, plot.Tick{Value: float64(row), Label: clip(a.labels[row], tickLength)})
	}
	return ticks, false
}
