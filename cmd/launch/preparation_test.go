package main

import (
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
)

// readings has a constant level, read three times in one month and twice in the other.
const readings = "site,month,level\n" + "a,Jan,20\na,Jan,20\na,Jan,20\na,Feb,20\na,Feb,20\n" + "b,Jan,10\nb,Feb,10\n"

func TestAWarningAboutTheTensorIsShownOnceInEachOutput(t *testing.T) {
	const text = "3 of the 7 entries"
	input := fixture.Write(t, "x.csv", readings)
	for last, args := range map[string][]string{"summary.json": {"fit", "--rank", "1"}, "ranks.json": {"rank", "--ranks", "1-2", "--starts", "2"}} {
		for _, quiet := range []string{"--quiet=false", "--quiet"} {
			dir := t.TempDir()
			_, log := launch(t, 0, append(args, "--input", input, "--output", dir, quiet)...)
			for name, content := range map[string]string{"the log": log, last: string(readFile(t, dir, last)), "the report": string(readFile(t, dir, "report.html"))} {
				if strings.Count(content, text) != 1 || !strings.Contains(content, "--aggregate mean") {
					t.Errorf("%s %s: %s has the warning %d times", args[0], quiet, name, strings.Count(content, text))
				}
			}
		}
	}
	out, _ := launch(t, 0, "inspect", "--input", input)
	wantText(t, out, text)
}

func TestAMeanIsPredictedInItsOwnUnits(t *testing.T) {
	input := fixture.Write(t, "x.csv", readings)
	dir := filepath.Join(t.TempDir(), "out")
	_, log := launch(t, 0, "fit", "--input", input, "--output", dir, "--rank", "1", "--aggregate", "mean", "--transform", "sqrt", "--center", "site", "--scale", "2")
	wantText(t, log, "3 duplicates averaged", `transformed by sqrt; centred across mode 1 ("site"); scaled within mode 2 ("month")`, "the default of --constraint is none")
	wantText(t, string(readFile(t, dir, "report.html")), "prepared values: transformed by sqrt")
	out, _ := launch(t, 0, "predict", "--model", dir, "--input", fixture.Write(t, "cells.csv", "site,month\na,Feb\n"))
	prediction, err := strconv.ParseFloat(strings.TrimSpace(out[strings.LastIndex(out, ",")+1:]), 64)
	fixture.Must(t, err)
	fixture.AtMost(t, "the prediction's error", math.Abs(prediction-20), 1e-5)
	refuse(t, []string{"--input", input, "--init", dir, "--aggregate", "max"}, "--aggregate is max, but the starting model was fitted with mean")
}
