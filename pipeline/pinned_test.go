//go:build amd64 && !amd64.v3 && !noasm

package pipeline_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/cpu"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/dev/sample"
	"github.com/meshntf/meshntf/pipeline"
)

// TestResumedSamplesKeepTheirBits holds the model and the history that each stored run ends with.
func TestResumedSamplesKeepTheirBits(t *testing.T) {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		t.Skip("the hashes are those of the AVX2 kernels")
	}
	pinned := map[string]string{
		"indexed-1/unfinished":  "080d9c284299beed from iteration 3",
		"models-1/huber":        "1fc8b695b41e7b53 from iteration 7",
		"models-1/poisson":      "af819ca1f2a9d4d7 from iteration 7",
		"models-1/tucker":       "dbeed22c40976e5d from iteration 7",
		"models-1/weighted":     "0c42733a6310ed72 from iteration 7",
		"prepared-1/unfinished": "1a797a9c9dc2c6b9 from iteration 3",
		"run-1/unfinished":      "977a6c2b0cebdd9d from iteration 3",
		"run-2/unfinished":      "977a6c2b0cebdd9d from iteration 3",
		"run-3/unfinished":      "2f9509d1f134b956 from iteration 3",
		"run-4/unfinished":      "b8f808345ddbe991 from iteration 3",
		"search-1/competing":    "0244e0560f5d26de from iteration 19",
		"search-1/dropping":     "1df4617b2e5f5a1e from iteration 29",
		"search-1/gauss-newton": "d0b7cd13573d3d3f from iteration 13",
	}
	one := func(run func(string) pipeline.Config) func(string) []pipeline.Config {
		return func(dir string) []pipeline.Config { return []pipeline.Config{run(dir)} }
	}
	unfinished := one(sample.Unfinished)
	for folder, runsIn := range map[string]func(string) []pipeline.Config{
		"run-1": unfinished, "run-2": unfinished, "run-3": unfinished, "run-4": unfinished,
		"indexed-1": one(sample.Indexed), "prepared-1": one(sample.Prepared), "models-1": sample.OtherModels, "search-1": sample.Searches,
	} {
		dir := t.TempDir()
		fixture.Must(t, os.CopyFS(dir, os.DirFS(filepath.Join(samples, folder))))
		for _, cfg := range runsIn(dir) {
			name := folder + "/" + filepath.Base(cfg.Output)
			first := firstIteration(&cfg)
			_, err := pipeline.Fit(t.Context(), cfg)
			fixture.Must(t, err)
			var text []byte
			for _, file := range []string{"model.npz", "history.csv"} {
				data, err := os.ReadFile(filepath.Join(cfg.Output, file))
				fixture.Must(t, err)
				text = append(text, data...)
			}
			if got := fmt.Sprintf("%.8x from iteration %d", sha256.Sum256(text), *first); got != pinned[name] {
				t.Errorf("%q: %q, want %q", name, got, pinned[name])
			}
		}
	}
}
