package pipeline_test

import (
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
	"github.com/meshntf/meshntf/tensorio"
)

const samples = "../testdata/formats"

var newSample = flag.String("new-sample", "", "store this release's formats in a new folder of this name under "+samples)

// sampleRun stores every kind of object: labels, given rows, the three layouts, masks, states and results.
func sampleRun(dir string) pipeline.Config {
	return pipeline.Config{
		Inputs: []string{filepath.Join(dir, "table.csv")}, Output: filepath.Join(dir, "unfinished"), Init: filepath.Join(dir, "finished"),
		Options: ntf.Options{Rank: 2, Starts: 2, MaxIterations: 4}, Mesh: []int{3, 1, 1}, RoundIterations: 2,
	}
}

func finishedRun(dir string) pipeline.Config {
	cfg := sampleRun(dir)
	cfg.Output, cfg.Init, cfg.Options.Starts = cfg.Init, "", 1
	return cfg
}

func TestWriteNewSample(t *testing.T) {
	if *newSample == "" {
		t.Skip("-new-sample is not set")
	}
	rng, table := fixture.Rand(1), header
	for i := range 100 {
		for _, cell := range [][3]int{{0, i / 10, i % 10}, {1 + i/10, i / 10, i % 10}, {11 + i%40, rng.IntN(10), rng.IntN(10)}} {
			value := fmt.Sprint(1 + rng.IntN(9))
			if i%37 == 5 {
				value = ""
			}
			table += fmt.Sprintf("user%d,item%d,2024-01-%02d,%s\n", cell[0], cell[1], 1+cell[2], value)
		}
	}
	dir := t.TempDir()
	cfg := sampleRun(dir)
	fixture.Must(t, os.WriteFile(cfg.Inputs[0], []byte(table), 0o600))
	fit(t, finishedRun(dir))
	interruptWhen(t, cfg, func(it ntf.Iteration) bool { return it.Seed == 1 && it.Number == 3 })
	fixture.Must(t, os.Remove(workFiles(t, cfg, "source.json")[0]))
	fixture.Must(t, os.CopyFS(filepath.Join(samples, *newSample), os.DirFS(dir)))
}

func TestEveryReleasesRunsOpenWhole(t *testing.T) {
	releases, err := filepath.Glob(filepath.Join(samples, "run-*"))
	if err != nil || len(releases) == 0 {
		t.Fatal("there are no samples", err)
	}
	for _, release := range releases {
		dir := t.TempDir()
		fixture.Must(t, os.CopyFS(dir, os.DirFS(release)))
		finished, unfinished := finishedRun(dir), sampleRun(dir)
		var notes, layouts []string
		unfinished.Watch = pipeline.Watch{
			Reading: func(int64, int64) { t.Error("the input was read again") },
			Planned: func(p pipeline.Plan) { layouts = p.Layouts },
			Note:    func(note string) { notes = append(notes, note) },
		}
		data, err := tensorio.Read(t.Context(), tensorio.Options{}, finished.Inputs...)
		fixture.Must(t, err)
		for want, cfg := range map[int]pipeline.Config{0: finished, 3: unfinished} {
			first := firstIteration(&cfg)
			summary, m := fit(t, cfg)
			recomputed, err := ntf.RelativeError(data.Tensor, m)
			fixture.Must(t, err)
			if fixture.AtMost(t, "the reported error's distance from the model's", math.Abs(summary.RelativeError-recomputed), 1e-10); *first != want {
				t.Errorf("%s took up its work at iteration %d", cfg.Output, *first)
			}
		}
		if len(layouts) != 3 || slices.ContainsFunc(notes, func(note string) bool { return strings.Contains(note, "damaged") }) {
			t.Errorf("%s: layouts %q, notes %q", release, layouts, notes)
		}
	}
}
