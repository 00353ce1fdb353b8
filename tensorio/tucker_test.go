package tensorio_test

import (
	"errors"
	"reflect"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/tensorio"
)

func TestEachKindOfModelHasItsOwnReader(t *testing.T) {
	ctx := t.Context()
	want := fixture.PlantedTucker(1, []int{2, 3, 1}, 4, 5, 3)
	tuckerDir := t.TempDir()
	fixture.Must(t, tensorio.WriteTucker(ctx, tuckerDir, want, tensorio.Legend{}))
	if got, _, err := tensorio.ReadTucker(ctx, tuckerDir); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	cpDir := t.TempDir()
	fixture.Must(t, tensorio.WriteModel(ctx, cpDir, fixture.Planted(1, 2, 4, 5), tensorio.Legend{}))
	_, _, asCP := tensorio.ReadModel(ctx, tuckerDir)
	_, _, asTucker := tensorio.ReadTucker(ctx, cpDir)
	asKtensor := tensorio.WriteTucker(ctx, t.TempDir(), want, tensorio.Legend{}, "ktensor")
	want.CoreShape = []int{3, 2, 1}
	for i, err := range []error{asCP, asTucker, asKtensor, tensorio.WriteTucker(ctx, t.TempDir(), want, tensorio.Legend{})} {
		if !errors.Is(err, ntf.ErrInvalid) {
			t.Errorf("case %d gave %v", i, err)
		}
	}
}
