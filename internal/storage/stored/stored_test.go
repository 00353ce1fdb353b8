package stored

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/storage/wire"
)

// eachDamage writes the file cut at each length, and with a bit flipped in each byte.
func eachDamage(t *testing.T, path string, check func()) {
	data, err := os.ReadFile(path)
	fixture.Must(t, err)
	data = []byte(strings.TrimSuffix(string(data), "\n"))
	for at := range data {
		flipped := slices.Clone(data)
		flipped[at] ^= 1 << (at % 5)
		for _, damaged := range [][]byte{data[:at], flipped} {
			fixture.Must(t, os.WriteFile(path, damaged, 0o600))
			check()
		}
	}
}

func TestFormatNoticesAnyDamageAndANewerVersion(t *testing.T) {
	ctx, dir, values := t.Context(), t.TempDir(), []float64{1, 2, 3}
	format := Format[[]float64]{Name: "test", Version: 1, Code: wire.Array[float64]}
	ref, err := format.Save(ctx, dir, "object", store.Scratch, &values)
	fixture.Must(t, err)
	if got, err := format.Load(ctx, ref.In(dir)); err != nil || !slices.Equal(*got, values) {
		t.Fatal(got, err)
	}
	older := format
	older.Version = 0
	if _, err := older.Load(ctx, ref.In(dir)); err == nil || IsLost(err) {
		t.Errorf("a newer version gave %v", err)
	}
	eachDamage(t, filepath.Join(dir, "object"), func() {
		if _, err := format.Load(ctx, ref.In(dir)); err == nil || !errors.Is(ref.In(dir).Verify(ctx), wire.ErrCorrupt) {
			t.Fatal("damage went unnoticed")
		}
	})
}

func TestDocumentNoticesAnyDamageAndKeepsTheFirstCommit(t *testing.T) {
	ctx, path, document := t.Context(), filepath.Join(t.TempDir(), "document"), Document[[]int]{Version: 1}
	fixture.Must(t, document.Save(ctx, path, store.Once, &[]int{1, 2}))
	fixture.Must(t, document.Save(ctx, path, store.Once, &[]int{3}))
	if got, err := document.Load(ctx, path); err != nil || !slices.Equal(*got, []int{1, 2}) {
		t.Fatal(got, err)
	}
	eachDamage(t, path, func() {
		if got, err := document.Load(ctx, path); err == nil {
			t.Fatalf("read %v from a damaged file", *got)
		}
	})
}
