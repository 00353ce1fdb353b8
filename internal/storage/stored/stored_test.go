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
	"github.com/meshntf/meshntf/internal/sys/wire"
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

func TestOlderVersionsAreMigrated(t *testing.T) {
	ctx, dir, old := t.Context(), t.TempDir(), 7
	ref, err := Format[int]{Name: "test", Version: 1, Code: wire.Int[int]}.Save(ctx, dir, "object", store.Scratch, &old)
	fixture.Must(t, err)
	format := Format[[]float64]{Name: "test", Version: 3, Code: wire.Array[float64]}
	if _, err := format.Load(ctx, ref.In(dir)); err == nil || IsLost(err) {
		t.Errorf("a version without a migration gave %v", err)
	}
	format.Older = map[int]func(*wire.Codec, *[]float64){1: func(c *wire.Codec, v *[]float64) {
		var n int
		wire.Int(c, &n)
		*v = []float64{float64(n)}
	}}
	if got, err := format.Load(ctx, ref.In(dir)); err != nil || !slices.Equal(*got, []float64{7}) {
		t.Errorf("the object gave %v and %v", got, err)
	}

	path := filepath.Join(dir, "document")
	fixture.Must(t, Document[int]{Version: 1}.Save(ctx, path, store.Scratch, &old))
	document := Document[[]int]{Version: 2}
	if _, err := document.Load(ctx, path); err == nil || IsLost(err) {
		t.Errorf("a version without a migration gave %v", err)
	}
	document.Older = map[int]func([]byte, *[]int) error{1: func(body []byte, v *[]int) error {
		*v = make([]int, 1)
		return Decode(body, &(*v)[0])
	}}
	if got, err := document.Load(ctx, path); err != nil || !slices.Equal(*got, []int{7}) {
		t.Errorf("the document gave %v and %v", got, err)
	}
}
