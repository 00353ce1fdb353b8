// Package graph is the Beam graph of a fit: it moves row blocks and partial products between
// the steps of package admm, and holds no mathematics.
//
// Every collection is KV<int64, *Message>. A key names either a cell of the mesh or the owner of one
// trial's row block. For each free mode, an iteration groups by cell and multiplies, then groups by
// owner and solves; last it groups every summary by owner and advances. Each owner derives the same
// control state from the same summaries, which saves a shuffle. There are no side inputs, which
// the direct runner never frees. Groups are sorted before use, so arrival order changes nothing.
package graph

import (
	"slices"

	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

// Spec is what every stage knows. It travels to workers as JSON.
type Spec struct {
	Problem admm.Problem
	Mesh    mesh.Mesh
	Resources
}

// Resources are the settings that do not affect results.
type Resources struct {
	// Dir is the run's folder in the store, and its name for progress.
	Dir        string
	Threads    int
	CacheBytes int64
	// SoleReader says that no other transform reads the graph's collections. A stage may then
	// reuse the memory of the elements that it consumes, even on the direct runner, which passes pointers.
	SoleReader bool
}

// RowBlock is a run of one factor's rows with one owner.
type RowBlock struct{ Mode, First, Count int }

// Layout is a Spec made ready for use.
type Layout struct {
	Spec
	*admm.Solver
	// RowBlocks follow the mesh, except that a constraint which couples rows gathers its mode into one.
	RowBlocks []RowBlock
}

// Layout checks the spec and derives its row blocks.
func (s Spec) Layout() (*Layout, error) {
	solver, err := admm.New(s.Problem)
	if err != nil {
		return nil, err
	}
	solver.InPlace = s.SoleReader
	l := &Layout{Spec: s, Solver: solver}
	for mode, cuts := range s.Mesh {
		if solver.NeedsWholeFactor(mode) {
			cuts = []int{0, solver.Shape[mode]}
		}
		for part, first := range cuts[:len(cuts)-1] {
			l.RowBlocks = append(l.RowBlocks, RowBlock{mode, first, cuts[part+1] - first})
		}
	}
	return l, nil
}

func (b RowBlock) holds(mode, row int) bool {
	return b.Mode == mode && b.First <= row && row < b.First+b.Count
}

// rowBlockAt returns the number of the row block that holds a row.
func (l *Layout) rowBlockAt(mode, row int) int {
	return slices.IndexFunc(l.RowBlocks, func(b RowBlock) bool { return b.holds(mode, row) })
}

// Owner is the key of a trial's row block.
func Owner(trial, rowBlock int) int64 { return int64(trial)<<32 | int64(rowBlock) }

// OwnerOf is the inverse of Owner.
func OwnerOf(key int64) (trial, rowBlock int) { return int(key >> 32), int(uint32(key)) }

// broadcast sends a message to each of a trial's owners.
func (l *Layout) broadcast(emit Emit, body Body) {
	message := Wrap(body)
	for rowBlock := range l.RowBlocks {
		emit(Owner(body.Trial, rowBlock), message)
	}
}
