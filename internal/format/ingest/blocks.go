package ingest

import (
	"context"
	"errors"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"golang.org/x/sync/errgroup"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/cache"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

func init() {
	beam.RegisterDoFn(&keyFn{})
	beam.RegisterDoFn(&denseFn{})
}

// Indexing turns what files say into rows.
type Indexing struct {
	Base int `json:"base"`
	// Labels has an element a mode, which is nil if the mode has none.
	Labels []*Labels `json:"labels"`
}

// Blocks stores a block for every cell, and returns each graph.Cell under key 0.
func Blocks(s beam.Scope, source *Source, indexing Indexing, blocks graph.Blocks) beam.PCollection {
	s = s.Scope("Ingest")
	if source.Description.Dense {
		return beam.ParDo(s, &denseFn{blocks}, numbers(s, blocks.Mesh.Cells()))
	}
	return blocks.Build(s, beam.ParDo(s, &keyFn{indexing, blocks}, numbers(s, len(source.Splits))))
}

var errChanged = errors.New("the input changed while it was being read")

type keyFn struct {
	Indexing Indexing
	Blocks   graph.Blocks
}

func (fn *keyFn) ProcessElement(ctx context.Context, split int64, emit graph.Emit) error {
	order := split << 32
	key := func(chunk *input.Chunk) error {
		failures := make([]error, len(chunk.Index))
		parallel.For(fn.Blocks.Threads, len(chunk.Index), func(_, mode int) { failures[mode] = fn.toRows(ctx, chunk, mode) })
		if err := errors.Join(failures...); err != nil {
			return err
		}
		order++
		graph.KeyByCell(fn.Blocks.Mesh, block.Entries{Index: chunk.Index, Values: chunk.Values}, order, emit)
		return ctx.Err()
	}
	if parsed, ok := cache.Take[[]*input.Chunk](parsedKey(fn.Blocks.Dir, split)); ok {
		for i, chunk := range parsed {
			if err := key(chunk); err != nil {
				return err
			}
			parsed[i] = nil
		}
		return nil
	}
	source, err := loadSource(ctx, fn.Blocks.Resources)
	if err != nil {
		return err
	}
	graph.CountRead(ctx, source.Splits[split].Bytes)
	// The reader may call from another goroutine, where an emitter's panic would not be recovered.
	chunks, reading := make(chan *input.Chunk), errgroup.Group{}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	reading.Go(func() error {
		defer close(chunks)
		return source.read(ctx, fn.Blocks.Resources, int(split), func(chunk *input.Chunk) error {
			select {
			case chunks <- chunk:
			case <-ctx.Done():
			}
			return ctx.Err()
		})
	})
	for chunk := range chunks {
		if err := key(chunk); err != nil {
			return err
		}
	}
	return refuse(ctx, fn.Blocks.Dir, reading.Wait())
}

// toRows rewrites one mode's indices in place.
func (fn *keyFn) toRows(ctx context.Context, chunk *input.Chunk, mode int) error {
	index := chunk.Index[mode]
	if chunk.Labels == nil {
		cuts, base := fn.Blocks.Mesh[mode], uint32(fn.Indexing.Base)
		for i := range index {
			if index[i] -= base; int(index[i]) >= cuts[len(cuts)-1] {
				return errChanged
			}
		}
		return nil
	}
	known, err := fn.Indexing.Labels[mode].rows(ctx, fn.Blocks.Resources)
	if err != nil {
		return err
	}
	rows := make([]uint32, len(chunk.Labels[mode]))
	for i, label := range chunk.Labels[mode] {
		var ok bool
		if rows[i], ok = known[label]; !ok {
			return errChanged
		}
	}
	for i, local := range index {
		index[i] = rows[local]
	}
	return nil
}

// denseFn fills a cell straight from the file: a value's place says which cell it is in, so nothing is shuffled.
type denseFn struct{ Blocks graph.Blocks }

func (fn *denseFn) ProcessElement(ctx context.Context, cell int64, emit graph.Emit) error {
	source, err := loadSource(ctx, fn.Blocks.Resources)
	if err != nil {
		return err
	}
	origin, shape := fn.Blocks.Mesh.Box(int(cell))
	whole := source.Description.Shape
	var first, last int64
	for _, mode := range source.SlowestModes() {
		first = first*int64(whole[mode]) + int64(origin[mode])
		last = last*int64(whole[mode]) + int64(origin[mode]+shape[mode]-1)
	}
	builder := block.NewDenseBuilder(whole, origin, shape, source.Description.FirstFastest)
	reading, readCtx := errgroup.WithContext(ctx)
	reading.SetLimit(parallel.Threads(fn.Blocks.Threads))
	for i, split := range source.Splits {
		if split.FirstCell > last || split.FirstCell+split.Cells <= first {
			continue
		}
		graph.CountRead(ctx, split.Bytes)
		reading.Go(func() error {
			unread := split.Cells
			err := source.read(readCtx, fn.Blocks.Resources, i, func(chunk *input.Chunk) error {
				builder.Set(chunk.FirstCell, chunk.Values)
				unread -= int64(len(chunk.Values))
				bulk.Recycle(chunk.Values)
				return nil
			})
			if err == nil && unread != 0 {
				return errChanged
			}
			return err
		})
	}
	if err := reading.Wait(); err != nil {
		return refuse(ctx, fn.Blocks.Dir, err)
	}
	return fn.Blocks.Store(ctx, int(cell), builder.Build(fn.Blocks.Threads), emit)
}

// SlowestModes lists a dense file's modes from the slowest-varying. It is nil for other input.
func (s *Source) SlowestModes() (modes []int) {
	for mode := 0; s.Description.Dense && mode < s.Description.Order; mode++ {
		modes = append(modes, mode)
	}
	if s.Description.FirstFastest {
		slices.Reverse(modes)
	}
	return modes
}
