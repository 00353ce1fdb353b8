package checkpoint

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/storage/stored"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// commitRound stores a round in which a trial reaches the iteration of the round's number.
func commitRound(t *testing.T, dir string, round, trial int) *Manifest {
	saved := State{Control: state.Control{Iteration: round, Status: state.Running}}
	ref, err := saved.Save(t.Context(), dir, trial, 0)
	fixture.Must(t, err)
	fixture.Must(t, Commit(t.Context(), dir, round, map[int]Trial{trial: {Status: state.Running, RowBlocks: []stored.Ref{ref}}}))
	m, err := Load(t.Context(), dir, round)
	fixture.Must(t, err)
	return m
}

func TestARoundKeepsOtherTrialsAndItsFirstCommit(t *testing.T) {
	dir := t.TempDir()
	commitRound(t, dir, 1, 0)
	commitRound(t, dir, 2, 1)
	m := commitRound(t, dir, 2, 2)
	if len(m.Trials) != 2 || m.Trials[0].Status == "" || m.Trials[1].Status == "" {
		t.Errorf("got %+v", m)
	}
	if err := Commit(t.Context(), dir, 4, nil); !stored.IsLost(err) {
		t.Errorf("a round without the one before gave %v", err)
	}
	diverged := Trial{Status: state.Diverged, Latest: &state.Record{Error: math.NaN()}}
	fixture.Must(t, Commit(t.Context(), dir, 3, map[int]Trial{0: diverged, 1: diverged}))
	if m, err := Load(t.Context(), dir, 3); err != nil || m.Running() {
		t.Errorf("got %+v and %v", m, err)
	}
}

func TestLatestGoesBackPastDamage(t *testing.T) {
	dir := t.TempDir()
	for round := 1; round <= 10; round++ {
		commitRound(t, dir, round, 0)
	}
	fixture.Must(t, os.WriteFile(filepath.Join(dir, "trial-0-iteration-10-rows-0"), []byte("x"), 0o600))
	losses := 0
	m, err := Latest(t.Context(), dir, func(error) { losses++ })
	if err != nil || m.Round != 9 || losses != 1 {
		t.Fatalf("got %+v and %v after %d losses", m, err, losses)
	}
	if _, err := Load(t.Context(), dir, 10); !stored.IsLost(err) {
		t.Errorf("the damaged round was not withdrawn: %v", err)
	}
}

func TestPruneKeepsTwoRoundsAndForeignFiles(t *testing.T) {
	dir := t.TempDir()
	fixture.Must(t, os.WriteFile(filepath.Join(dir, "trial-notes.txt"), nil, 0o600))
	commitRound(t, dir, 1, 0)
	fixture.Must(t, Prune(t.Context(), dir, commitRound(t, dir, 2, 0), commitRound(t, dir, 3, 0)))
	entries, err := os.ReadDir(dir)
	fixture.Must(t, err)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if !slices.Equal(names, []string{"round-2.json", "round-3.json", "trial-0-iteration-2-rows-0", "trial-0-iteration-3-rows-0", "trial-notes.txt"}) {
		t.Errorf("left %q", names)
	}
}

func TestAStateOfVersion1Opens(t *testing.T) {
	const dir = "../../../testdata/formats/run-1/unfinished/.meshntf/d59f06c6f9a8ec2f"
	m, err := Load(t.Context(), dir, 3)
	fixture.Must(t, err)
	trial := m.Trials[1]
	state, err := LoadState(t.Context(), dir, trial.RowBlocks[0])
	fixture.Must(t, err)
	latest := state.History.Latest(3)
	if state.Control.Iteration != 2 || state.Rows.Leading.Cols != 2 || latest.Iteration != 2 || latest.Error != trial.Latest.Error {
		t.Errorf("got %+v", state)
	}
}

func TestACatalogsIDFollowsItsBlocks(t *testing.T) {
	var ids []uint64
	for _, value := range []float64{1, 1, 2} {
		dir := t.TempDir()
		saved, err := Final.SaveBlock(t.Context(), dir, 0, block.FromDense([]int{1, 2}, []float64{value, 3}, block.Options{}))
		fixture.Must(t, err)
		fixture.Must(t, Final.SaveCatalog(t.Context(), dir, Catalog{saved}))
		catalog, err := LoadCatalog(t.Context(), dir)
		fixture.Must(t, err)
		fixture.Must(t, catalog.Verify(t.Context(), dir))
		ids = append(ids, catalog.ID())
	}
	if ids[0] != ids[1] || ids[0] == ids[2] {
		t.Errorf("got %x", ids)
	}
}
