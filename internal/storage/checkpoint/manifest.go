// Package checkpoint stores a run between jobs. Workers write objects under names that say what they hold,
// so a repeated write changes nothing, and then one manifest, created once, commits them.
package checkpoint

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/storage/stored"
	"github.com/meshntf/meshntf/internal/storage/wire"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// The stored formats.
var (
	stateFormat      = stored.Format[graph.State]{Name: "meshntf state", Version: 1, Code: graph.CodeState}
	resultFormat     = stored.Format[graph.Result]{Name: "meshntf result", Version: 1, Code: graph.CodeResult}
	givenFormat      = stored.Format[kernel.Matrix]{Name: "meshntf given rows", Version: 1, Code: wire.Matrix}
	manifestDocument = stored.Document[Manifest]{Version: 1}
	cellsDocument    = stored.Document[[]graph.Cell]{Version: 1}
)

// Manifest commits a round. Round 0 is the state before the first.
type Manifest struct {
	Round int `json:"round"`
	// Trials are those begun so far, by number.
	Trials map[int]Trial `json:"trials"`
}

// Trial is the stored state of a trial that is running, or the result of one that is not.
type Trial struct {
	Status admm.Status `json:"status"`
	// Latest is its last iteration, unless that diverged.
	Latest *admm.Record `json:"latest,omitempty"`
	// RowBlocks has an object for each.
	RowBlocks []stored.Ref `json:"row_blocks"`
}

// Running says whether any trial still is.
func (m *Manifest) Running() bool {
	for _, trial := range m.Trials {
		if trial.Status == admm.Running {
			return true
		}
	}
	return false
}

// Result returns a row block of a finished trial.
func (t Trial) Result(ctx context.Context, dir string, rowBlock int) (*graph.Result, error) {
	return resultFormat.Load(ctx, t.RowBlocks[rowBlock].In(dir))
}

const (
	manifestName = "round-%d.json"
	trialPrefix  = "trial-"
)

func manifestPath(dir string, round int) string {
	return store.Join(dir, fmt.Sprintf(manifestName, round))
}

func roundOf(name string) (round int, ok bool) {
	_, err := fmt.Sscanf(name, manifestName, &round)
	return round, err == nil && name == fmt.Sprintf(manifestName, round)
}

// Load returns a round's manifest. A round without one did not happen.
func Load(ctx context.Context, dir string, round int) (*Manifest, error) {
	if round == 0 {
		return &Manifest{Trials: map[int]Trial{}}, nil
	}
	return manifestDocument.Load(ctx, manifestPath(dir, round))
}

func (m *Manifest) refs() (refs []stored.Ref) {
	for _, trial := range m.Trials {
		refs = append(refs, trial.RowBlocks...)
	}
	return refs
}

// Verify checks objects against their checksums.
func Verify(ctx context.Context, dir string, refs []stored.Ref) error {
	for _, ref := range refs {
		if err := ref.In(dir).Verify(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Latest returns the last round that is intact. It withdraws the manifests of damaged ones, and tells lost why.
func Latest(ctx context.Context, dir string, lost func(error)) (*Manifest, error) {
	files, err := store.List(ctx, dir)
	if err != nil {
		return nil, err
	}
	var rounds []int
	for _, file := range files {
		_, name := store.Split(file.Path)
		if round, ok := roundOf(name); ok {
			rounds = append(rounds, round)
		}
	}
	slices.Sort(rounds)
	for _, round := range slices.Backward(rounds) {
		m, err := Load(ctx, dir, round)
		if err == nil {
			err = Verify(ctx, dir, m.refs())
		}
		if !stored.IsLost(err) {
			return m, err
		}
		lost(err)
		if err := store.Remove(ctx, manifestPath(dir, round)); err != nil {
			return nil, err
		}
	}
	return Load(ctx, dir, 0)
}

// Prune removes every round but two. The earlier stays in case the later turns out damaged.
func Prune(ctx context.Context, dir string, earlier, later *Manifest) error {
	keep := map[string]bool{}
	for _, ref := range append(earlier.refs(), later.refs()...) {
		keep[ref.Path] = true
	}
	files, err := store.List(ctx, dir)
	// The listing is sorted, so a manifest goes before its objects.
	for i := 0; err == nil && i < len(files); i++ {
		_, name := store.Split(files[i].Path)
		round, isManifest := roundOf(name)
		if isManifest && round < earlier.Round || strings.HasPrefix(name, trialPrefix) && IsOwn(name) && !keep[name] {
			err = store.Remove(ctx, files[i].Path)
		}
	}
	return err
}
