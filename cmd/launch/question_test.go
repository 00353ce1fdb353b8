package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
)

// inFolderOf makes files, given as name and content in turn, in the folder "in" of a new working directory.
func inFolderOf(t *testing.T, files ...string) {
	t.Chdir(t.TempDir())
	fixture.Must(t, os.Mkdir("in", 0o700))
	for file := range slices.Chunk(files, 2) {
		fixture.Must(t, os.WriteFile(filepath.Join("in", file[0]), []byte(file[1]), 0o600))
	}
}

// commandsIn returns the arguments of each command that a message prints.
func commandsIn(log string) (commands [][]string) {
	for line := range strings.Lines(log) {
		if !strings.HasPrefix(line, "  launch ") {
			continue
		}
		args := shellWord.FindAllString(line, -1)[1:]
		for i, arg := range args {
			args[i] = strings.Trim(arg, "'")
		}
		commands = append(commands, args)
	}
	return commands
}

// hourly has the value 2 at each hour of some days.
func hourly(header string, days ...int) string {
	table := header + "\n"
	for _, day := range days {
		for hour := range 24 {
			table += fmt.Sprintf("2024-01-%02d %02d:00,2\n", day, hour)
		}
	}
	return table
}

func TestAQuestionHasAWorkingCommandForEachReading(t *testing.T) {
	type outcome struct {
		flags          string
		energy, missed float64
	}
	const events = "u,i\na,x\nb,y\n"
	for name, c := range map[string]struct {
		files        []string
		flags, cause string
		want         []outcome
	}{
		"ratings": {[]string{"x.csv", "u,i,Rating\na,x,4\nb,y,2\na,y,3\n"}, "", "look like ratings, but 1 of the 4 cells",
			[]outcome{{"--missing unlisted", 29, 1}, {"--missing nan", 29, 0}}},
		"levels": {[]string{"x.csv", "room,t,airTemp\na,2024-01-01 03:00,1\na,2024-01-01 09:00,3\nb,2024-01-01 03:00,5\na,2024-01-02 03:00,1\nb,2024-01-02 03:00,1\n"},
			"--modes room,t:date --value airTemp", "do not add up", []outcome{{"--aggregate mean", 31, 0}, {"--aggregate sum", 43, 0}}},
		"a late meter": {[]string{"a.csv", hourly("t,A_MW", 1, 2), "b.csv", hourly("t,B_MW", 2)}, "--modes t:date,t:hour --layout wide", "24 of the 96 cells",
			[]outcome{{"--missing unlisted", 288, 24}, {"--missing nan", 288, 0}}},
		"totals": {[]string{"x.csv", "r,y,n\na,1,1\nb,1,2\nAll regions,1,3\na,2,3\nb,2,1\nAll regions,2,4\n"}, "", `"All regions" looks like a total`,
			[]outcome{{"--totals 'All regions'", 15, 0}, {"--totals none", 40, 0}}},
		"a copy": {[]string{"x (1).csv", events, "x.csv", events, "y.csv", "u,i\na,y\n"}, "--modes u,i", `x (1).csv" has the same bytes as`,
			[]outcome{{"--skip-copies", 3, 0}, {"--aggregate sum", 9, 0}}},
		"two doubts": {[]string{"x.csv", "r,y,kwh\na,1,1\nb,1,2\nTotal,1,3\na,2,3\nTotal,2,3\n"}, "", "1 of the 6 cells",
			[]outcome{{"--missing unlisted --totals Total", 14, 1}, {"--missing unlisted --totals none", 32, 1}}},
	} {
		t.Run(name, func(t *testing.T) {
			inFolderOf(t, c.files...)
			reading := append([]string{"--input", "in"}, strings.Fields(c.flags)...)
			out, _ := launch(t, 0, append([]string{"inspect"}, reading...)...)
			wantText(t, out, "Question", c.cause, c.want[0].flags+" --rank")
			_, log := launch(t, exitInvalid, slices.Concat([]string{"fit", "--rank", "1", "--max-iterations", "2", "--output", "out"}, reading, []string{"--"})...)
			wantText(t, log, c.cause)
			commands := commandsIn(log)
			if len(commands) != len(c.want) {
				t.Fatal(log)
			}
			for i, want := range c.want {
				wantText(t, log, " "+want.flags+"\n")
				launch(t, 0, commands[i]...)
				got := summaryIn(t, "out")
				if math.Abs(got.Norm*got.Norm-want.energy) > 1e-9 || got.Missing != want.missed {
					t.Errorf("%s gives %+v", want.flags, got)
				}
				fixture.Must(t, os.RemoveAll("out"))
			}
		})
	}
}

func summaryIn(t *testing.T, dir string) (summary struct{ Norm, Missing float64 }) {
	content, err := os.ReadFile(filepath.Join(dir, "summary.json"))
	fixture.Must(t, err)
	fixture.Must(t, json.Unmarshal(content, &summary))
	return summary
}

// Saying that zeros are meant makes no other run, so this is also how a run of an earlier release is found.
func TestAFinishedRunIsReportedWithoutAQuestion(t *testing.T) {
	inFolderOf(t, "x.csv", "u,i,rating\na,x,4\nb,y,2\na,y,3\n")
	args := []string{"fit", "--input", "in", "--rank", "1", "--output", "out"}
	launch(t, 0, append(args, "--missing", "nan")...)
	_, log := launch(t, 0, args...)
	wantText(t, log, "already finished")
}
