package main

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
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

func TestCopyNeverLosesAModelOfASearch(t *testing.T) {
	ranks := filepath.Join(t.TempDir(), "ranks")
	launch(t, 0, "rank", "--input", rentals, "--ranks", "1-2", "--starts", "1", "--output", ranks)
	link := filepath.Join(t.TempDir(), "link")
	fixture.Must(t, os.Symlink(ranks, link))
	bucket := storetest.StartGCS(t).Root + "/ranks"
	launch(t, 0, "copy", ranks, bucket)
	for _, names := range [][2]string{{ranks, ranks}, {ranks, link}, {link, ranks}, {bucket, bucket}} {
		wantCopyRefused(t, "part of what is being copied", names[0]+"/rank-2", names[1], "--overwrite")
		wantCopyRefused(t, "part of what is being copied", names[0], names[1]+"/rank-1", "--overwrite")
		launch(t, 0, "copy", names[0], t.TempDir())
	}

	dir := t.TempDir()
	launch(t, 0, "copy", ranks+"/rank-1", dir)
	wantCopyRefused(t, "holds another model", ranks+"/rank-2", dir)
	launch(t, 0, "copy", ranks+"/rank-2", dir, "--overwrite")
	if !bytes.Equal(readFile(t, dir, "model.npz"), readFile(t, ranks, "rank-2", "model.npz")) {
		t.Error("the first model was kept")
	}
}

func TestCopyKeepsAPrivateModelPrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("its files have no such modes")
	}
	source := fitFile(t, rentals, "--rank", "1").dir
	fixture.Must(t, os.Chmod(filepath.Join(source, "model.npz"), 0o600))
	dir := t.TempDir()
	launch(t, 0, "copy", source, dir)
	// A file that is replaced keeps its mode too.
	replaced := filepath.Join(t.TempDir(), "history.csv")
	fixture.Must(t, os.WriteFile(replaced, nil, 0o600))
	launch(t, 0, "copy", filepath.Join(source, "history.csv"), replaced, "--overwrite")
	for _, path := range []string{filepath.Join(dir, "model.npz"), replaced} {
		info, err := os.Stat(path)
		fixture.Must(t, err)
		if info.Mode().Perm() != 0o600 {
			t.Errorf("%s has the mode %v", path, info.Mode())
		}
	}
}
