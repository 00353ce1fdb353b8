package pipeline_test

import (
	"flag"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/tensorio"
)

var preparedSample = flag.String("prepared-sample", "", "store a prepared run and its model in a new folder of this name under "+samples)

func TestStorePreparedSample(t *testing.T) {
	if *preparedSample == "" {
		t.Skip("-prepared-sample is not set")
	}
	dir := t.TempDir()
	cfg := preparedRun(filepath.Join(dir, "table.csv"), filepath.Join(dir, "unfinished"))
	table := linesOf(spectra(0.5), func(line string) bool { return line < "s3" && !strings.Contains(line, ",5") })
	fixture.Must(t, os.WriteFile(cfg.Inputs[0], []byte(table), 0o600))
	fixture.Must(t, os.WriteFile(filepath.Join(dir, "model.npz"), reference(t, cfg), 0o600))
	interruptAt(t, cfg, 3)
	fixture.Must(t, os.Remove(workFiles(t, cfg, "source.json")[0]))
	fixture.Must(t, os.CopyFS(filepath.Join(samples, *preparedSample), os.DirFS(dir)))
}

func TestEveryReleasesPreparedRunsAndModelsOpen(t *testing.T) {
	releases, err := filepath.Glob(filepath.Join(samples, "prepared-*"))
	if err != nil || len(releases) == 0 {
		t.Fatal("there are no samples", err)
	}
	for _, release := range releases {
		dir := t.TempDir()
		fixture.Must(t, os.CopyFS(dir, os.DirFS(release)))
		cfg := preparedRun(filepath.Join(dir, "table.csv"), filepath.Join(dir, "unfinished"))
		cfg.Watch.Reading = func(int64, int64) { t.Error("the input was read again") }
		first := firstIteration(&cfg)
		summary, m := fit(t, cfg)
		if *first != 3 {
			t.Errorf("%s took up its work at iteration %d", release, *first)
		}
		raw, err := tensorio.Read(t.Context(), cfg.Read, cfg.Inputs...)
		fixture.Must(t, err)
		_, legend, err := tensorio.ReadModel(t.Context(), filepath.Join(dir, "model.npz"))
		fixture.Must(t, err)
		data, err := tensorio.PrepareLike(raw, legend, "")
		fixture.Must(t, err)
		wantError(t, summary, data, m)
		for index, value := range data.Tensor.Entries() {
			if !math.IsNaN(value) {
				fixture.AtMost(t, "a restored value's error", math.Abs(legend.Restore(value, index...)-raw.Tensor.At(index...)), 1e-10)
			}
		}
	}
}
