package graph

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/sys/cache"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func init() {
	beam.RegisterDoFn(&selectFn{})
	beam.RegisterDoFn(&firstBasesFn{})
	beam.RegisterDoFn(&contractFn{})
	beam.RegisterDoFn(&refineFn{})
	beam.RegisterDoFn(&fitCompressedFn{})
}

// compress improves the first States of the trials that start on a core. A trial's first owner
// holds the bases, asks the cells in turn for their shares of the core and of the gradients, and fits.
func (l *Layout) compress(s beam.Scope, states beam.PCollection) beam.PCollection {
	s = s.Scope("Compress")
	// Flink cannot plan a collection that feeds both a GroupByKey and a Flatten, so the last stage gets its own.
	waiting, selected := beam.ParDo2(s, &selectFn{l.stage()}, states)
	held, asked := beam.ParDo2(s, &firstBasesFn{l.stage()}, beam.GroupByKey(s, selected))
	for step := 0; ; step++ {
		s, isLast := s.Scope(fmt.Sprintf("Pass%d", step+1)), step == 2*admm.BasisSweeps
		answers := beam.ParDo(s, &contractFn{l.stage(), isLast}, beam.GroupByKey(s, asked))
		if isLast {
			return beam.ParDo(s, &fitCompressedFn{l.stage()}, Group(s, held, answers, waiting))
		}
		held, asked = beam.ParDo2(s, &refineFn{l.stage()}, Group(s, held, answers))
	}
}

type selectFn struct{ Stage }

func (fn *selectFn) ProcessElement(key int64, m *Message, waiting, selected Emit) {
	body := m.body
	if c := body.State.Control; fn.layout.CoreShape(c.Trial, c.Data) == nil {
		waiting(key, m)
		return
	}
	_, rowBlock := OwnerOf(key)
	body.Order = int64(rowBlock)
	selected(Owner(body.Trial, 0), Wrap(body))
	waiting(Owner(body.Trial, 0), Wrap(body))
}

type firstBasesFn struct{ Stage }

func (fn *firstBasesFn) ProcessElement(ctx context.Context, key int64, next Next, toOwner, toCells Emit) error {
	l, states := fn.layout, Drain(ctx, next)
	if len(states) != len(l.RowBlocks) {
		return incomplete("first bases", key)
	}
	held := Tucker{Bases: l.FirstBases(states[0].State.Control, l.Threads)}
	for _, body := range states {
		if body.State.Rows.Mode == 0 {
			held.Cells = append(held.Cells, body.State.Cells...)
		}
	}
	l.ask(toOwner, toCells, Body{Trial: states[0].Trial, Stamp: rand.Uint64(), Tucker: &held})
	return nil
}

// ask sends each cell its rows of the bases, and keeps the whole for the answers.
func (l *Layout) ask(toOwner, toCells Emit, held Body) {
	held.Order = -1
	toOwner(Owner(held.Trial, 0), Wrap(held))
	for _, cell := range held.Tucker.Cells {
		origin, shape := l.Mesh.Box(cell.Number)
		part := Tucker{Directions: held.Tucker.Directions, Cells: []CellRef{cell}}
		for mode, basis := range held.Tucker.Bases {
			part.Bases = append(part.Bases, basis.Slice(origin[mode], origin[mode]+shape[mode]))
		}
		toCells(int64(cell.Number), Wrap(Body{Trial: held.Trial, Stamp: held.Stamp, Tucker: &part}))
	}
}

// contractFn answers bases with its share of the core, and bases and directions with its share of the gradients.
type contractFn struct {
	Stage
	IsLast bool
}

// stampedContraction is a cached contraction, with the stamp of its bases.
type stampedContraction struct {
	*block.Contraction
	stamp uint64
}

func (fn *contractFn) ProcessElement(ctx context.Context, cell int64, next Next, emit Emit) error {
	l := fn.layout
	return eachTrial(ctx, cell, next, 1, func(bodies []Body) error {
		trial, asked := bodies[0].Trial, bodies[0].Tucker
		share := &Share{Block: asked.Cells[0].Block}
		v, err := l.load(ctx, int(cell), share)
		if err != nil {
			return err
		}
		key := l.memoKey(trial, share)
		c, ok := cache.Take[stampedContraction](key)
		if !ok || c.stamp != bodies[0].Stamp {
			c = stampedContraction{v.fitted.Contract(asked.Bases, l.Threads), bodies[0].Stamp}
		}
		var answer Tucker
		switch {
		case asked.Directions != nil:
			answer.Bases = c.Gradients(v.fitted, asked.Directions, l.Threads)
		case fn.IsLast:
			answer.Core = c.Core()
			c.Release()
		default:
			answer.Core = c.Core()
			cache.Put(key, c, c.Bytes(), l.CacheBytes)
		}
		emit(Owner(trial, 0), Wrap(Body{Trial: trial, Order: cell, Tucker: &answer}))
		return nil
	})
}

// sumAnswers returns what the owner holds, which sorts first, and the sum of the cells' answers.
func (l *Layout) sumAnswers(key int64, bodies []Body) (held Body, sum Tucker, err error) {
	if len(bodies) != 1+l.Mesh.Cells() || bodies[0].Order != -1 {
		return held, sum, incomplete("compress", key)
	}
	held, sum.Core = bodies[0], make([]float64, len(bodies[1].Tucker.Core))
	for mode := range bodies[1].Tucker.Bases {
		sum.Bases = append(sum.Bases, kernel.NewMatrix(l.Shape[mode], held.Tucker.Bases[mode].Cols))
	}
	for cell, answer := range bodies[1:] {
		if answer.Order != int64(cell) {
			return held, sum, incomplete("compress", key)
		}
		floats.Add(sum.Core, answer.Tucker.Core)
		origin, _ := l.Mesh.Box(cell)
		for mode, gradient := range answer.Tucker.Bases {
			sum.Bases[mode].Slice(origin[mode], origin[mode]+gradient.Rows).Add(gradient)
		}
	}
	return held, sum, nil
}

type refineFn struct{ Stage }

func (fn *refineFn) ProcessElement(ctx context.Context, key int64, next Next, toOwner, toCells Emit) error {
	held, sum, err := fn.layout.sumAnswers(key, Drain(ctx, next))
	if err != nil {
		return err
	}
	refined := *held.Tucker
	if refined.Directions == nil {
		refined.Directions = admm.Directions(sum.Core, refined.Bases, fn.layout.Threads)
	} else {
		refined.Directions, refined.Bases, held.Stamp = nil, admm.Orthonormalize(sum.Bases, fn.layout.Threads), rand.Uint64()
	}
	held.Tucker = &refined
	fn.layout.ask(toOwner, toCells, held)
	return nil
}

type fitCompressedFn struct{ Stage }

func (fn *fitCompressedFn) ProcessElement(ctx context.Context, key int64, next Next, emit Emit) error {
	l, bodies := fn.layout, Drain(ctx, next)
	if own := bodies[0].State; len(bodies) == 1 && own != nil && l.CoreShape(own.Control.Trial, own.Control.Data) == nil {
		emit(key, Wrap(bodies[0]))
		return nil
	}
	states := slices.DeleteFunc(slices.Clone(bodies), func(b Body) bool { return b.State == nil })
	held, sum, err := l.sumAnswers(key, slices.DeleteFunc(bodies, func(b Body) bool { return b.Tucker == nil }))
	if err != nil || len(states) != len(l.RowBlocks) {
		return incomplete("compressed fit", key)
	}
	c, whole := states[0].State.Control, make([]admm.Rows, len(l.Shape))
	for mode, rows := range l.Shape {
		whole[mode] = admm.Rows{Mode: mode, Feasible: kernel.NewMatrix(rows, c.Rank)}
	}
	for i, b := range l.RowBlocks {
		copy(whole[b.Mode].Feasible.Slice(b.First, b.First+b.Count).Data, states[i].State.Rows.Feasible.Data)
	}
	if c, whole, err = l.FitCompressed(ctx, c, whole, held.Tucker.Bases, sum.Core, l.Threads); err != nil {
		return err
	}
	for i, b := range l.RowBlocks {
		emit(Owner(held.Trial, i), Stamped(held.Trial, &State{Control: c, Rows: whole[b.Mode].Part(b.First, b.Count), Cells: states[i].State.Cells}))
	}
	return nil
}
