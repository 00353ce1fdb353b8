package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
)

var shellWord = regexp.MustCompile(`'[^']*'|\S+`)

func TestInspectEndsWithAFitThatRuns(t *testing.T) {
	trips, spectrum, panel := "from here,start,km\n", "em\\ex,250,260,270,280\n", "a,b,big,small\n"
	people := "id,height,weight,age\n"
	for i := range 60 {
		people += fmt.Sprintf("%d,%d,%d,%d\n", i, 150+i%17, 60+i%13, 20+i%11)
		trips += fmt.Sprintf("s%d,2024-01-%02d %02d:%02d:07,%d.5\n", i%3, 1+i%5, i%24, i, i%7)
		spectrum += fmt.Sprintf("%d,%d,%d,%d,1\n", 260+5*i, i%5, i%7, i%3)
		panel += fmt.Sprintf("x%d,y%d,%de6,%d\n", i/6, i%6, 1+i%7, 1+i%4)
	}
	for _, c := range []struct{ content, flags, want string }{
		{trips, "", "--modes 'from here,start:date,start:hour' --value km --rank 3"},
		{trips, "--modes 1,start --aggregate sum", "--modes 1,start:date,start:hour --aggregate sum --rank 3"},
		{people, "", "--modes id --layout wide --rank 3"},
		{"a,b,temp\nx,u,20\nx,v,21\ny,u,19\n", "", "--missing unlisted --rank 2"},
		{spectrum, "", "--mask-scatter 15 --rank 3"},
		{panel, "--value big --value small", "--value big,small --scale variable --rank 3"},
		{"u,i,rating\na,x,4\nb,y,2\na,y,3\n", "--header-row 1", "--header-row 1 --missing unlisted --rank 2"},
	} {
		path := fixture.Write(t, "my data.csv", c.content)
		t.Chdir(filepath.Dir(path))
		out, _ := launch(t, 0, append([]string{"inspect", "--input", "my data.csv"}, strings.Fields(c.flags)...)...)
		lines := strings.Split(strings.TrimSpace(out), "\n")
		command := lines[len(lines)-1]
		if want := "launch fit --input 'my data.csv' " + c.want + " --output out"; command != want {
			t.Fatalf("got %s\nwant %s", command, want)
		}
		args := shellWord.FindAllString(command, -1)[1:]
		for i, arg := range args {
			args[i] = strings.Trim(arg, "'")
		}
		launch(t, 0, append(args, "--max-iterations", "2")...)
	}
}

func TestHeadersCannotControlTheTerminal(t *testing.T) {
	path := fixture.Write(t, "x.csv", "a\x1b[2J,b\u202e,n\nx,u,1\ny,v,2\nx,v,3\n")
	out, _ := launch(t, 0, "inspect", "--input", path)
	_, log := launch(t, 0, "fit", "--input", path, "--rank", "1", "--output", t.TempDir())
	for _, text := range []string{out, log} {
		wantText(t, text, `modes a\x1b[2J, b\u202e`)
		if strings.ContainsAny(text, "\x1b\u202e") {
			t.Errorf("got %q", text)
		}
	}
}

func TestNamesThatAreLabelsIdentifyARun(t *testing.T) {
	first := fixture.Write(t, "a.csv", ",250,260\n300,1,2\n310,3,4\n")
	dir := filepath.Dir(first)
	fixture.Must(t, os.WriteFile(filepath.Join(dir, "b.csv"), []byte(",250,260\n300,2,4\n310,6,8\n"), 0o600))
	// The output lies in the folder that is searched, and must not become input.
	args := []string{"fit", "--input", dir, "--rank", "1", "--output", filepath.Join(dir, "out")}
	launch(t, 0, args...)
	_, log := launch(t, 0, args...)
	wantText(t, log, "already finished")
	fixture.Must(t, os.Rename(first, filepath.Join(dir, "a2.csv")))
	_, log = launch(t, 2, args...)
	wantText(t, log, "file-names")
}

func TestPublishedFiles(t *testing.T) {
	for _, c := range []struct{ name, flags, want string }{
		{"eem", "", "4x361x47"},
		{"gapminder.tsv", "--modes country,year --value lifeExp,pop,gdpPercap", "142x12x3"},
		{"gapdata001-1.xlsx", "", "259x223"},
		{"weather.csv.gz", "--modes origin,time_hour:month --value temp,humid --aggregate mean", "3x12x2"},
		{"claus.mat", "--labels 2=EmAx --labels 3=ExAx", `201 rows, "250" to "450"`},
		{"dorrit.mat", "", "all 27 rows of mode 1 are read, though the data set's include field keeps only 23"},
		{"dorrit.mat", "", `Excitation: 24 rows, "200" to "315"`},
	} {
		path := fixture.Data(t, filepath.Join("as-published", c.name))
		out, _ := launch(t, 0, append([]string{"inspect", "--input", path}, strings.Fields(c.flags)...)...)
		wantText(t, out, c.want)
	}
}
