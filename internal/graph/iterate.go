package graph

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/sys/cache"
	"github.com/meshntf/meshntf/internal/sys/watch"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func init() {
	beam.RegisterDoFn(&routeFn{})
	beam.RegisterDoFn(&multiplyFn{})
	beam.RegisterDoFn(&solveFn{})
	beam.RegisterDoFn(&advanceFn{})
}

// Iterate unrolls iterations over each owner's State. A trial that has stopped passes through.
func (l *Layout) Iterate(s beam.Scope, iterations int, states beam.PCollection) beam.PCollection {
	for i := range iterations {
		states = l.iterate(s.Scope(fmt.Sprintf("Iteration%d", i+1)), states)
	}
	return states
}

func (l *Layout) iterate(s beam.Scope, states beam.PCollection) beam.PCollection {
	var shares, summaries, solved []beam.PCollection // from the modes updated so far
	for _, mode := range l.FreeModes {
		s := s.Scope(fmt.Sprintf("Mode%d", mode+1))
		oldShares, own := beam.ParDo2(s, &routeFn{l.stage(), mode}, states)
		partials := beam.ParDo(s, &multiplyFn{l.stage(), mode}, Group(s, append(slices.Clip(shares), oldShares)...))
		state, share, summary := beam.ParDo3(s, &solveFn{l.stage(), mode}, Group(s, append(slices.Clip(summaries), partials, own)...))
		shares, summaries, solved = append(shares, share), append(summaries, summary), append(solved, state)
	}
	return beam.ParDo(s, &advanceFn{l.stage()}, Group(s, slices.Concat(solved, summaries)...))
}

// share sends each cell that meets a state's rows its part of rows.
func (l *Layout) share(emit Emit, from Body, rows kernel.Matrix, with Share) {
	state := from.State
	with.Mode, with.HoldOut, with.MostlyMissing = state.Rows.Mode, state.Control.HoldOut, state.Control.MostlyMissing()
	for _, cell := range state.Cells {
		origin, shape := l.Mesh.Box(cell.Number)
		part, first := with, origin[with.Mode]-state.Rows.First
		part.Rows, part.Block = rows.Slice(first, first+shape[with.Mode]), cell.Block
		emit(int64(cell.Number), Wrap(Body{Trial: from.Trial, Order: int64(with.Mode), Stamp: from.Stamp, Share: &part}))
	}
}

// eachTrial splits a cell's group, which has count shares a trial.
func eachTrial(ctx context.Context, cell int64, next Next, count int, do func(shares []Body) error) error {
	for shares := range slices.Chunk(Drain(ctx, next), count) {
		for i, body := range shares {
			if len(shares) != count || i > 0 && (body.Trial != shares[0].Trial || body.Order == shares[i-1].Order) {
				return incomplete("cell", cell)
			}
		}
		if err := do(shares); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// routeFn picks from the iteration's first states what one mode's update needs.
type routeFn struct {
	Stage
	Mode int
}

func (fn *routeFn) ProcessElement(key int64, m *Message, toCells, toOwner Emit) {
	l, state := fn.layout, m.body.State
	mode := state.Rows.Mode
	// Fixed modes travel with the first free one.
	if mode == fn.Mode || l.Fixed[mode] && fn.Mode == l.FreeModes[0] {
		toOwner(key, m)
	}
	if (mode > fn.Mode || l.Fixed[mode]) && state.Control.Status == admm.Running {
		l.share(toCells, m.body, state.Rows.Shared(), Share{})
	}
}

type multiplyFn struct {
	Stage
	Mode int
}

func (fn *multiplyFn) ProcessElement(ctx context.Context, cell int64, next Next, emit Emit) error {
	l := fn.layout
	origin, _ := l.Mesh.Box(int(cell))
	return eachTrial(ctx, cell, next, len(l.Shape)-1, func(shares []Body) error {
		trial, first := shares[0].Trial, shares[0].Share
		v, err := l.load(ctx, int(cell), first)
		if err != nil {
			return err
		}
		factors := make([]block.Factor, len(l.Shape))
		for _, body := range shares {
			factors[body.Share.Mode] = block.Factor{Matrix: body.Share.Rows, Stamp: body.Stamp}
		}
		memoKey := l.memoKey(trial, first)
		memo, ok := cache.Take[*block.Memo](memoKey)
		if !ok {
			memo = new(block.Memo)
		}
		partial := admm.Multiply(v.fitted, fn.Mode, origin[fn.Mode], factors, first.MostlyMissing, memo, l.Threads)
		cache.Put(memoKey, memo, memo.Bytes(), l.CacheBytes)
		emit(Owner(trial, l.rowBlockAt(fn.Mode, partial.First)), Wrap(Body{Trial: trial, Order: cell, Partial: &partial}))
		return nil
	})
}

// freeRowBlocks counts the row blocks of the free modes before one.
func (l *Layout) freeRowBlocks(before int) (count int) {
	for _, b := range l.RowBlocks {
		if b.Mode < before && !l.Fixed[b.Mode] {
			count++
		}
	}
	return count
}

type solveFn struct {
	Stage
	Mode int
}

func (fn *solveFn) ProcessElement(ctx context.Context, key int64, next Next, toOwner, toCells, toAll Emit) error {
	l, in := fn.layout, receive(ctx, next)
	trial, rowBlock := OwnerOf(key)
	isOwn := l.RowBlocks[rowBlock].Mode == fn.Mode
	switch {
	case in.states == 0 && !isOwn:
		return nil // summaries go to every owner
	case in.states != 1:
		return incomplete("solve", key)
	case !isOwn || in.own.State.Control.Status != admm.Running:
		toOwner(key, Wrap(in.own))
		return nil
	case len(in.partials) != len(in.own.State.Cells) || len(in.summaries) != l.freeRowBlocks(fn.Mode):
		return incomplete("solve", key)
	}
	state := *in.own.State
	var summary admm.Summary
	state.Rows, summary = l.Update(state.Control, in.summaries, state.Rows, in.partials, l.Threads)
	solved := Stamped(trial, &state)
	toOwner(key, solved)
	if fn.Mode != l.FreeModes[len(l.FreeModes)-1] {
		l.share(toCells, solved.body, state.Rows.Shared(), Share{})
	}
	l.broadcast(toAll, Body{Trial: trial, Order: int64(rowBlock), Summary: &summary})
	return ctx.Err()
}

// Iterated is the event of a finished iteration.
type Iterated struct {
	Trial  int
	Record admm.Record
}

type advanceFn struct{ Stage }

func (fn *advanceFn) ProcessElement(ctx context.Context, key int64, next Next, emit Emit) error {
	l, in := fn.layout, receive(ctx, next)
	switch {
	case in.states == 1 && in.own.State.Control.Status != admm.Running:
		emit(key, Wrap(in.own))
		return nil
	case in.states != 1 || len(in.summaries) != l.freeRowBlocks(len(l.Shape)):
		return incomplete("advance", key)
	}
	state, out := *in.own.State, in.own
	var record admm.Record
	state.Control, record = l.Advance(state.Control, in.summaries)
	state.Rows, out.State = l.Settle(state.Control, state.Rows), &state
	if state.Control.Retreat {
		out.Stamp = rand.Uint64()
	}
	if trial, rowBlock := OwnerOf(key); rowBlock == 0 {
		state.History = state.History.With(record)
		watch.Tell(l.Dir, Iterated{trial, record})
	}
	emit(key, Wrap(out))
	return nil
}
