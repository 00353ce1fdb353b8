package outdir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

func recordOf(seed int, files ...string) Record {
	return Record{Identity: Identity{Settings: map[string]any{"seed": seed}}, Files: append(files, SummaryName)}
}

func open(t *testing.T, path string, record Record, overwrite bool) *Dir {
	t.Helper()
	d, _, err := Open(t.Context(), path, record, overwrite)
	fixture.Must(t, err)
	return d
}

func publish(t *testing.T, d *Dir) {
	defer d.Close(t.Context())
	fixture.Must(t, d.Publish(t.Context(), SummaryName, func() (any, error) {
		for _, name := range d.record.Files[:len(d.record.Files)-1] {
			fixture.Must(t, os.WriteFile(filepath.Join(d.Path, name), nil, 0o600))
		}
		return map[string]any{"format_version": FormatVersion, "settings": d.record.Settings, "files": d.record.Files}, nil
	}))
}

func wantRefusal(t *testing.T, path string, record Record, overwrite bool, text string) {
	t.Helper()
	if _, _, err := Open(t.Context(), path, record, overwrite); !errors.Is(err, fault.ErrInvalid) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %q", err, text)
	}
}

func TestAFolderKnowsItsRun(t *testing.T) {
	path := t.TempDir()
	open(t, path, recordOf(1, "a"), false).Close(t.Context())
	wantRefusal(t, path, recordOf(2), false, "unfinished run: seed was 1 and is now 2")
	d := open(t, path, recordOf(1, "a"), false)
	if !d.Resumed || d.Finished != nil {
		t.Errorf("got %+v", d)
	}
	publish(t, d)
	wantRefusal(t, path, recordOf(2), false, "result of another run")
	d = open(t, path, recordOf(1, "a"), false)
	d.Close(t.Context())
	if d.Finished == nil {
		t.Error("the result was not found")
	}

	fixture.Must(t, os.Remove(filepath.Join(path, "a")))
	d = open(t, path, recordOf(1, "a"), false)
	d.Close(t.Context())
	if d.Finished != nil {
		t.Error("a result that lacks a file passed for finished")
	}
}

func TestOverwritingRemovesOnlyWhatARunWrote(t *testing.T) {
	path := t.TempDir()
	publish(t, open(t, path, recordOf(1, "old"), false))
	fixture.Must(t, os.WriteFile(filepath.Join(path, "mine"), nil, 0o600))
	wantRefusal(t, path, recordOf(2, "mine"), true, "was not written by launch")
	publish(t, open(t, path, recordOf(2, "new"), true))
	for name, want := range map[string]error{"old": fs.ErrNotExist, hiddenName: fs.ErrNotExist, "mine": nil, "new": nil} {
		if _, err := os.Stat(filepath.Join(path, name)); !errors.Is(err, want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAbandonKeepsARunThatSavedARound(t *testing.T) {
	for rounds := range 2 {
		d := open(t, t.TempDir(), recordOf(1), false)
		if rounds > 0 {
			fixture.Must(t, checkpoint.Commit(t.Context(), d.Work, 1, nil))
		}
		fixture.Must(t, d.Abandon(t.Context()))
		d.Close(t.Context())
		if left, err := Unfinished(t.Context(), d.Path); err != nil || len(left) != rounds {
			t.Errorf("after %d rounds, %v and %v are left", rounds, left, err)
		}
	}
}

func TestANewSettingCountsOnlyOnceItIsSet(t *testing.T) {
	type inner struct {
		MaxIterations int
		Base          *int
		Threads       int `identity:"-"`
	}
	type later struct {
		Options   inner
		Exchanges int
	}
	zero := 0
	options := inner{MaxIterations: 3, Base: &zero, Threads: 2}
	want := map[string]any{"max_iterations": 3, "base": 0}
	if got := SettingsOf(later{Options: options}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
	want["exchanges"] = 2
	if got := SettingsOf(later{options, 2}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
}
