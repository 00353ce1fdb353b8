package main

import (
	"fmt"
	"log"
	"math"
	"slices"
	"strconv"
	"strings"
)

// contestant makes one measurement. The seed counts the runs from 1.
type contestant func(seed int) float64

// alternate lets the contestants take turns, so that a slow spell of the machine hits all alike,
// and returns the median of each.
func (b *bench) alternate(work string, contestants ...contestant) []float64 {
	samples := make([][]float64, len(contestants))
	for seed := 1; seed <= b.runs; seed++ {
		round := make([]float64, len(contestants))
		for i, measure := range contestants {
			round[i] = measure(seed)
			samples[i] = append(samples[i], round[i])
		}
		log.Printf("%s, run %d: %.4g", work, seed, round)
	}
	medians := make([]float64, len(contestants))
	for i := range medians {
		medians[i] = median(samples[i])
	}
	return medians
}

// current measures a figure that an earlier contestant of the turn has left in a variable.
func current(figure *float64) contestant { return func(int) float64 { return *figure } }

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// least tries each command once, and returns the one that measures least.
// It passes over those that fail, unless all do.
func (b *bench) least(work string, commands []command, measure func(command) float64) (best command) {
	var lowest, value float64
	var err error
	for _, c := range commands {
		err = b.attempt(func() { value = measure(c) })
		if err != nil {
			log.Printf("%s, trying %s: %v", work, c.label, err)
			continue
		}
		log.Printf("%s, trying %s: %.4g", work, c.label, value)
		if best.args == nil || value < lowest {
			best = c
			lowest = value
		}
	}
	if best.args == nil {
		b.failf("%s: every setting failed: %w", work, err)
	}
	return best
}

// A unit scales a measurement for the table.
type unit struct {
	name   string
	scale  float64
	isRate bool // more is better
}

var (
	seconds      = unit{"s", 1, false}
	milliseconds = unit{"ms", 1e3, false}
	megabytes    = unit{"MB", 1e-6, false}
	gigaflops    = unit{"GFLOP/s", 1e-9, true}
	bandwidth    = unit{"GB/s", 1e-9, true}
)

func (u unit) format(value float64) string {
	if math.IsInf(value, 1) {
		return "not reached"
	}
	return significant(value*u.scale) + " " + u.name
}

// significant keeps at least three digits, without an exponent.
func significant(v float64) string {
	decimals := 0
	if v > 0 && !math.IsInf(v, 1) {
		decimals = max(0, 2-int(math.Floor(math.Log10(v))))
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}

// row compares one of our measurements with another.
type row struct {
	work, against string
	ours, theirs  float64
	unit          unit
	// atLeast says that the peer was stopped before it finished.
	atLeast bool
}

type table []row

func (t table) String() string {
	var text strings.Builder
	text.WriteString("| Work | meshntf | Against | Theirs | Ratio |\n|---|--:|---|--:|--:|\n")
	for _, r := range t {
		ratio := r.theirs / r.ours
		bound := ""
		if r.unit.isRate {
			ratio = 1 / ratio
		}
		if r.atLeast {
			bound = "> "
		}
		fmt.Fprintf(&text, "| %s | %s | %s | %s%s | %s%s |\n",
			r.work, r.unit.format(r.ours), r.against, bound, r.unit.format(r.theirs), bound, significant(ratio))
	}
	return text.String()
}

// compare alternates two contestants and adds their row to the table.
func (b *bench) compare(work, against string, u unit, ours, theirs contestant) {
	medians := b.alternate(work, ours, theirs)
	b.table = append(b.table, row{work: work, against: against, ours: medians[0], theirs: medians[1], unit: u})
}

// record adds a figure that has no peer.
func (b *bench) record(format string, args ...any) {
	b.figures = append(b.figures, "- "+fmt.Sprintf(format, args...))
}
