package storetest_test

import (
	"errors"
	"os"
	"slices"
	"syscall"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/storetest"
	"github.com/meshntf/meshntf/internal/storage/store"
)

func TestFailures(t *testing.T) {
	for name, test := range map[string]struct {
		arm            func(*storetest.Faulty)
		want           error
		failed, stored string
	}{
		"before":    {func(f *storetest.Faulty) { f.FailAt(2, storetest.Before) }, storetest.ErrInjected, "b", "ac"},
		"after":     {func(f *storetest.Faulty) { f.FailAt(2, storetest.After) }, storetest.ErrInjected, "b", "abc"},
		"forever":   {func(f *storetest.Faulty) { f.FailAt(2, storetest.Forever) }, storetest.ErrInjected, "bc", "a"},
		"too late":  {func(f *storetest.Faulty) { f.FailAt(4, storetest.Before) }, nil, "", "abc"},
		"full disk": {func(f *storetest.Faulty) { f.FullAfter(25) }, syscall.ENOSPC, "c", "ab"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			faulty := storetest.Inject(t, dir)
			test.arm(faulty)
			var failed, stored string
			for _, name := range []string{"a", "b", "c"} {
				if err := store.WriteFile(t.Context(), store.Join(dir, name), store.Scratch, make([]byte, 10)); err != nil {
					failed += name
					if !errors.Is(err, test.want) {
						t.Errorf("%s: got %v, want %v", name, err, test.want)
					}
				}
			}
			entries, _ := os.ReadDir(dir)
			for _, entry := range entries {
				stored += entry.Name()
			}
			if failed != test.failed || stored != test.stored || faulty.Fired() != (failed != "") {
				t.Errorf("failed %q, stored %q, fired %v; want %q and %q", failed, stored, faulty.Fired(), test.failed, test.stored)
			}

			faulty.Reset()
			path := store.Join(dir, "d")
			err := store.WriteFile(t.Context(), path, store.Scratch, make([]byte, 10))
			if err != nil || !slices.Equal(faulty.Ops(), []storetest.Op{{Name: "Write", Path: path}}) {
				t.Errorf("after Reset: %v, %v", err, faulty.Ops())
			}
		})
	}
}
