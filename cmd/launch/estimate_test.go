package main

import (
	"testing"
	"time"
)

func TestTheTimeLeftFollowsThePaceOfEachPhase(t *testing.T) {
	var p pace
	for _, report := range []struct {
		phase         string
		done, seconds int64
		want          string
	}{
		{"reading", 0, 0, ""},
		{"reading", 250, 10, "; about 30 s left"},
		{"reading", 1000, 40, ""},
		{"fitting", 100, 50, ""}, // as after a resume
		{"fitting", 110, 60, "; about 15 min left"},
		{"fitting", 1, 70, ""},
		{"fitting", 2, 80, "; about 2.8 h left"},
	} {
		got := timeLeft("about", p.left(report.phase, report.done, 1000, time.Unix(report.seconds, 0)))
		if got != report.want {
			t.Errorf("%v gave %q", report, got)
		}
	}
}
