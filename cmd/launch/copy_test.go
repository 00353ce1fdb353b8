package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/dev/storetest"
)

const rentals = "../../testdata/bike-rentals.csv"

func wantSameFiles(t *testing.T, want fitted, dir string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	fixture.Must(t, err)
	if len(entries) != len(want.Files) {
		t.Errorf("the copy has %v, want %v", entries, want.Files)
	}
	for _, name := range want.Files {
		if !bytes.Equal(readFile(t, dir, name), readFile(t, want.dir, name)) {
			t.Errorf("%s differs", name)
		}
	}
}

func wantCopyRefused(t *testing.T, words string, args ...string) {
	t.Helper()
	_, log := launch(t, exitInvalid, append([]string{"copy"}, args...)...)
	if !strings.Contains(log, words) {
		t.Errorf("got %q, want %q", log, words)
	}
}

func TestCopyTakesAResultThroughCloudStorage(t *testing.T) {
	bucket := storetest.StartGCS(t).Root
	first := fitFile(t, rentals, "--rank", "1", "--export", "ktensor")
	second := fitFile(t, rentals, "--rank", "2")
	dir := t.TempDir()
	launch(t, 0, "copy", first.dir, bucket+"/out")
	launch(t, 0, "copy", bucket+"/out", dir)
	wantSameFiles(t, first, dir)

	wantCopyRefused(t, "--overwrite", second.dir, dir)
	wantSameFiles(t, first, dir)
	launch(t, 0, "copy", second.dir, dir, "--overwrite")
	wantSameFiles(t, second, dir)
	launch(t, 0, "copy", dir, dir, "--overwrite")
	wantSameFiles(t, second, dir)

	file := filepath.Join(t.TempDir(), "m.npz")
	launch(t, 0, "copy", filepath.Join(dir, "model.npz"), file)
	wantCopyRefused(t, "--overwrite", bucket+"/out/model.npz", file)
	launch(t, 0, "copy", bucket+"/out/model.npz", file, "--overwrite")
	if !bytes.Equal(readFile(t, file), readFile(t, first.dir, "model.npz")) {
		t.Error("the file was not replaced")
	}
}

func TestCopyRefusesWhatItCannotCopyWhole(t *testing.T) {
	source := fitFile(t, rentals, "--rank", "1").dir
	dir := t.TempDir()
	wantCopyRefused(t, "finished run", t.TempDir(), dir)

	fixture.Must(t, os.WriteFile(filepath.Join(dir, "report.html"), []byte("mine"), 0o600))
	wantCopyRefused(t, "was not written by launch", source, dir, "--overwrite")

	fixture.Must(t, os.Remove(filepath.Join(source, "history.csv")))
	wantCopyRefused(t, "lacks history.csv", source, t.TempDir())

	summary := bytes.ReplaceAll(readFile(t, source, "summary.json"), []byte(`"history.csv"`), []byte(`"../history.csv"`))
	fixture.Must(t, os.WriteFile(filepath.Join(source, "summary.json"), summary, 0o600))
	wantCopyRefused(t, "outside its folder", source, t.TempDir())
}
