package main

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
)

func TestContestantsTakeTurns(t *testing.T) {
	var turns []int
	scripted := func(id int, values ...float64) contestant {
		return func(seed int) float64 {
			turns = append(turns, id)
			return values[seed-1]
		}
	}
	b := bench{runs: 3}
	medians := b.alternate("work", scripted(0, 3, math.Inf(1), 1), scripted(1, 9, 7, 8))
	if !slices.Equal(medians, []float64{3, 8}) || !slices.Equal(turns, []int{0, 1, 0, 1, 0, 1}) {
		t.Errorf("medians %v after turns %v", medians, turns)
	}
}

func TestLeastPassesOverFailures(t *testing.T) {
	broken := errors.New("broken")
	var b bench
	measure := func(c command) float64 {
		if c.label == "broken" {
			b.check(broken)
		}
		return float64(len(c.label))
	}
	var commands []command
	for _, label := range []string{"broken", "slower", "fast", "slowest"} {
		commands = append(commands, command{label: label, args: []string{label}})
	}
	var best command
	if err := b.attempt(func() { best = b.least("work", commands, measure) }); err != nil || best.label != "fast" {
		t.Errorf("got %q, %v", best.label, err)
	}
	if err := b.attempt(func() { b.least("work", commands[:1], measure) }); !errors.Is(err, broken) {
		t.Errorf("got %v when every setting failed", err)
	}
}

func TestTable(t *testing.T) {
	got := table{
		{work: "a", against: "A", ours: 0.002, theirs: 0.05, unit: milliseconds},
		{work: "b", against: "B", ours: 3e10, theirs: 4e10, unit: gigaflops},
		{work: "c", against: "C", ours: 2, theirs: 120, unit: seconds, atLeast: true},
		{work: "d", against: "D", ours: math.Inf(1), theirs: 1, unit: seconds},
	}.String()
	const want = `| a | 2.00 ms | A | 50.0 ms | 25.0 |
| b | 30.0 GFLOP/s | B | 40.0 GFLOP/s | 0.750 |
| c | 2.00 s | C | > 120 s | > 60.0 |
| d | not reached | D | 1.00 s | 0 |
`
	if !strings.HasSuffix(got, want) {
		t.Errorf("got\n%s", got)
	}
}

func TestSplattLog(t *testing.T) {
	const output = `  its =    1 (0.102s)  rel-err = 0.50000  delta = -5.0000e-01
     mode = 1 (0.030s) [ 4.7 ADMM its per row]
  its =    2 (0.104s)  rel-err = 0.25000  delta = -2.5000e-01
  its =    3 (0.104s)  rel-err = 0.20000  delta = -5.0000e-02
  CPD                 0.310s
  MTTKRP              0.120s
  CPD FIT             0.001s
`
	var l splattLog
	for line := range strings.Lines(output) {
		l.read([]byte(line))
	}
	if l.iterations != 3 || l.cpdTime != 0.31 || l.mttkrpSum != 0.12 || l.iterationsTo(0.25) != 2 || l.iterationsTo(0.1) != 3 {
		t.Errorf("got %+v", l)
	}
}

func TestOnlyTheListingIsDiscounted(t *testing.T) {
	var clock printClock
	var got []bool
	for _, line := range []string{"a : b", "Dimensions:    2", "0 : 0.5", "iter::0", "relative_error at it::0::0.4"} {
		got = append(got, clock.read([]byte(line)))
	}
	if !slices.Equal(got, []bool{false, true, true, false, false}) {
		t.Errorf("got %v", got)
	}
}

func TestFirstFastest(t *testing.T) {
	got := packed.LastFastest(reversed([]int{2, 2, 3}), []float64{111, 112, 113, 121, 122, 123, 211, 212, 213, 221, 222, 223})
	if !slices.Equal(got, []float64{111, 211, 121, 221, 112, 212, 122, 222, 113, 213, 123, 223}) {
		t.Errorf("got %v", got)
	}
}

func TestFlagsNameWhatIsMissing(t *testing.T) {
	for args, want := range map[string]string{
		"--cases sparse-mttkrp --tiny":     "need --splatt",
		"--cases cores --launch x --data=": "need --data",
		"--cases poisson --tiny":           "need --launch, --sparten",
		"--cases completion-race":          "need --launch, --splatt-complete",
		"--cases speed":                    `"speed"`,
		"--runs 0":                         "--runs",
	} {
		if _, err := parseFlags(strings.Fields(args)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", args, err, want)
		}
	}
}
