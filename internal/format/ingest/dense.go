package ingest

import (
	"context"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"golang.org/x/sync/errgroup"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/graph/blocks"
	"github.com/meshntf/meshntf/internal/graph/counters"
	el "github.com/meshntf/meshntf/internal/graph/element"
	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

func init() {
	beam.RegisterDoFn(&denseFn{})
}

// IsDense says that the values, and any weights, are in dense files.
func (s *Source) IsDense() bool {
	d := s.Description
	return d.Dense && (d.Weights == nil || d.Weights.Dense)
}

// StoreDense stores every block of a source that IsDense. A value's place says which block it is in,
// so each block reads its own, and none is shuffled.
func StoreDense(s beam.Scope, in Input, indexing Indexing, builder blocks.Builder) {
	s = s.Scope("StoreDense")
	builder.Commit(s, beam.ParDo(s, &denseFn{keyer{in, indexing, builder}}, numbers(s, builder.Mesh.Blocks())))
}

type denseFn struct{ Keyer keyer }

func (fn *denseFn) ProcessElement(ctx context.Context, number int64, emit el.Emit[el.Built]) error {
	k := fn.Keyer
	source, err := k.Input.load(ctx)
	if err != nil {
		return err
	}
	built, err := k.readDense(ctx, source, int(number))
	if err != nil {
		return refuse(ctx, k.Builder.Dir, err)
	}
	if k.Input.IsWeighted {
		built, err = k.weighDense(ctx, source, int(number), built)
	}
	if err != nil {
		return err
	}
	return k.Builder.Store(ctx, int(number), built, block.Range{}, emit)
}

// readDense reads a block's part of a dense file.
func (k keyer) readDense(ctx context.Context, source *Source, number int) (*block.Block, error) {
	origin, shape := k.Builder.Mesh.Box(number)
	whole := source.Description.Shape
	var first, last int64
	for _, mode := range source.SlowestModes() {
		first = first*int64(whole[mode]) + int64(origin[mode])
		last = last*int64(whole[mode]) + int64(origin[mode]+shape[mode]-1)
	}
	values := block.NewDenseBuilder(whole, origin, shape, source.Description.FirstFastest)
	reading, readCtx := errgroup.WithContext(ctx)
	reading.SetLimit(parallel.Threads(k.Builder.Threads))
	for i, split := range source.Splits {
		if split.FirstCell > last || split.FirstCell+split.Cells <= first {
			continue
		}
		counters.Read.Inc(ctx, split.Bytes)
		reading.Go(func() error {
			unread := split.Cells
			err := k.Input.read(readCtx, source, i, func(chunk *input.Chunk) error {
				values.Set(chunk.FirstCell, chunk.Values)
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
		return nil, err
	}
	return values.Build(k.Builder.Threads), nil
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
