package graph

import (
	"context"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/storage/stored"
	"github.com/meshntf/meshntf/internal/sys/cache"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

func init() {
	beam.RegisterDoFn(&everyCellFn{})
	beam.RegisterDoFn(&buildFn{})
}

var blockFormat = stored.Format[block.Block]{Name: "meshntf block", Version: block.FormatVersion, Code: block.Code}

// Blocks says how cells' blocks are built and where they go.
type Blocks struct {
	Mesh     mesh.Mesh
	Unlisted bool
	// HoldOut prepares for trials that hold cells out.
	HoldOut bool
	Resources
}

// KeyByCell emits the parts of a chunk, whose order says where it comes in the input, to their cells.
func KeyByCell(m mesh.Mesh, chunk block.Entries, order int64, emit Emit) {
	m.Split(chunk, func(cell int, part block.Entries) {
		emit(int64(cell), Wrap(Body{Order: order, Entries: &part}))
	})
}

// everyCellFn gives cells without entries a group too.
type everyCellFn struct{ Cells int }

func (fn *everyCellFn) ProcessElement(_ []byte, emit Emit) {
	for cell := range fn.Cells {
		emit(int64(cell), &Message{})
	}
}

// Build stores a block for every cell, from Entries keyed by cell. It returns each Cell under key 0.
func (b Blocks) Build(s beam.Scope, entries beam.PCollection) beam.PCollection {
	s = s.Scope("BuildBlocks")
	everyCell := beam.ParDo(s, &everyCellFn{b.Mesh.Cells()}, beam.Impulse(s))
	return beam.ParDo(s, &buildFn{b}, Group(s, entries, everyCell))
}

type buildFn struct{ Blocks Blocks }

func (fn *buildFn) ProcessElement(ctx context.Context, cell int64, next Next, emit Emit) error {
	var parts []block.Entries
	var count int64
	for _, body := range Drain(ctx, next) {
		if body.Entries != nil {
			parts, count = append(parts, *body.Entries), count+int64(body.Entries.Len())
			if fn.Blocks.SoleReader {
				*body.Entries = block.Entries{} // the runner holds the group until this call returns
			}
		}
	}
	if count > block.MaxEntries {
		return fmt.Errorf("cell %d has %d entries, too many for one block; use a finer mesh", cell, count)
	}
	_, shape := fn.Blocks.Mesh.Box(int(cell))
	built := block.FromEntries(shape, parts, block.Options{Threads: fn.Blocks.Threads, Unlisted: fn.Blocks.Unlisted, Release: fn.Blocks.SoleReader})
	return fn.Blocks.Store(ctx, int(cell), built, emit)
}

// Store saves a cell's block, keeps it in this worker's cache, and emits its Cell under key 0.
func (b Blocks) Store(ctx context.Context, cell int, built *block.Block, emit Emit) error {
	ref, err := blockFormat.Save(ctx, b.Dir, fmt.Sprintf("block-%d", cell), store.Scratch, built)
	if err != nil {
		return err
	}
	cache.Put(cacheKey(ref.In(b.Dir)), built, built.Bytes(), b.CacheBytes)
	saved := Cell{Number: cell, Block: ref, Layout: built.Layout(), Bytes: built.Bytes(), Stats: built.Stats}
	if b.HoldOut {
		origin, _ := b.Mesh.Box(cell)
		training, _ := built.HoldOut(origin, b.Threads)
		saved.Training = training.Stats
	}
	emit(0, Wrap(Body{Order: int64(cell), Cell: &saved}))
	return ctx.Err()
}

func cacheKey(ref stored.Ref) string {
	return fmt.Sprintf("%s#%x.%d", ref.Path, ref.Checksum, ref.Size)
}

// view is a block as one trial sees it.
type view struct {
	fitted, heldOut *block.Block
}

// load returns the view of a cell that a share asks for, from the cache if it can.
func (l *Layout) load(ctx context.Context, cell int, share *Share) (view, error) {
	ref := share.Block.In(l.Dir)
	key := cacheKey(ref)
	if v, ok := cache.Get[view](key + "/held-out"); ok && share.HoldOut {
		cacheHits.Inc(ctx, 1)
		return v, nil
	}
	whole, ok := cache.Get[*block.Block](key)
	if ok {
		cacheHits.Inc(ctx, 1)
	} else {
		cacheMisses.Inc(ctx, 1)
		CountRead(ctx, ref.Size)
		var err error
		if whole, err = blockFormat.Load(ctx, ref); err != nil {
			return view{}, err
		}
		cache.Put(key, whole, whole.Bytes(), l.CacheBytes)
	}
	if !share.HoldOut {
		return view{fitted: whole}, nil
	}
	var v view
	origin, _ := l.Mesh.Box(cell)
	v.fitted, v.heldOut = whole.HoldOut(origin, l.Threads)
	cache.Put(key+"/held-out", v, v.fitted.Bytes()+v.heldOut.Bytes(), l.CacheBytes)
	return v, nil
}

// memoKey names the partial products of a trial in a cell.
func (l *Layout) memoKey(trial int, share *Share) string {
	return fmt.Sprintf("%s/memo-%d", cacheKey(share.Block.In(l.Dir)), trial)
}
