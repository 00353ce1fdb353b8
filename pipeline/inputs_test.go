package pipeline_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/dev/runnertest"
	"github.com/meshntf/meshntf/internal/dev/storetest"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/pipeline"
)

func TestARetryKeepsItsFirstListing(t *testing.T) {
	cfg := smallRun(t)
	dir := filepath.Dir(cfg.Inputs[0])
	cfg.Inputs = []string{filepath.Join(dir, "*.tns")}
	want := reference(t, cfg)
	interruptAt(t, cfg, 3)
	// A file that is still being written must not matter either.
	fixture.Must(t, os.WriteFile(filepath.Join(dir, "a.tns"), []byte("1 1 1 1\n"), 0o600))
	fixture.Must(t, os.WriteFile(filepath.Join(dir, "z.tns"), []byte("1 1"), 0o600))

	other := cfg
	other.Options.Seed = 9
	wantRefusal(t, other, "z.tns")

	var notes string
	cfg.Watch.Note = func(note string) { notes += note }
	first := firstIteration(&cfg)
	wantModel(t, cfg, want)
	if *first != 3 || !strings.Contains(notes, "leaves out 2 that came later") {
		t.Errorf("resumed at iteration %d, with the notes %q", *first, notes)
	}
	// A finished run does not pass for a fit of the new files.
	fixture.Must(t, os.Remove(filepath.Join(dir, "z.tns")))
	wantRefusal(t, cfg, "had 1 files and now has 2")
}

func TestAFileReplacedBetweenJobsIsNotFitted(t *testing.T) {
	skipIfShort(t)
	cfg := smallRun(t)
	data, err := os.ReadFile(cfg.Inputs[0])
	fixture.Must(t, err)
	gcs := storetest.StartGCS(t)
	cfg = onGCS(t, gcs, cfg)
	cfg.Runner, cfg.CacheBytes = pipeline.Runner(runnertest.StartCluster(t).Config), 1
	cfg.Watch.Note = func(note string) {
		if strings.Contains(note, `"blocks"`) {
			// The size and the shape stay.
			replaced := strings.ReplaceAll(string(data), ".1", ".2")
			fixture.Must(t, store.WriteFile(t.Context(), gcs.Root+"/in/x.tns", store.Durable, []byte(replaced)))
		}
	}
	if _, err := pipeline.Fit(t.Context(), cfg); err == nil || !strings.Contains(err.Error(), "x.tns was changed") {
		t.Fatalf("got %v", err)
	}
}
