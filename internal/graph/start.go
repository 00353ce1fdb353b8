package graph

import (
	"context"
	"fmt"
	"iter"
	"math/rand/v2"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func init() {
	beam.RegisterDoFn(&announceFn{})
	beam.RegisterDoFn(&startFn{})
	beam.RegisterDoFn(&beginFn{})
}

// Starts are the trials that a graph begins, by their numbers. Its stages keep the pointer, so Trials may be set later.
type Starts struct {
	Trials map[int]admm.Trial
	Given  admm.Given
	// Compress adds the stages that a compressed start needs.
	Compress bool
}

// Start returns each owner's first State. Its inputs hold every Cell, under any key, and
// the Given rows of a starting model, keyed by row block.
func (l *Layout) Start(s beam.Scope, starts *Starts, inputs beam.PCollection) beam.PCollection {
	s = s.Scope("Start")
	announced := beam.ParDo(s, &announceFn{l.stage(), starts}, inputs)
	started := beam.ParDo(s, &startFn{l.stage(), starts}, beam.GroupByKey(s, announced))
	states := beam.ParDo(s, &beginFn{l.stage(), starts.Given}, beam.GroupByKey(s, started))
	if starts.Compress {
		return l.compress(s, states)
	}
	return states
}

type announceFn struct {
	Stage
	Starts *Starts
}

func (fn *announceFn) ProcessElement(key int64, m *Message, emit Emit) {
	for number, trial := range fn.Starts.Trials {
		body := m.body
		if body.Trial = number; body.Given == nil {
			fn.layout.broadcast(emit, body)
		} else if fn.layout.Takes(trial, fn.Starts.Given, fn.layout.RowBlocks[key].Mode) {
			emit(Owner(number, int(key)), Wrap(body))
		}
	}
}

type startFn struct {
	Stage
	Starts *Starts
}

func (fn *startFn) ProcessElement(ctx context.Context, key int64, next Next, emit Emit) error {
	l := fn.layout
	number, rowBlock := OwnerOf(key)
	trial, own := fn.Starts.Trials[number], l.RowBlocks[rowBlock]
	var state State
	var given kernel.Matrix
	var data block.Stats
	cells := 0
	for _, body := range Drain(ctx, next) {
		if body.Given != nil {
			given = *body.Given
			continue
		}
		if cells++; trial.HoldOut {
			data.Add(body.Cell.Training)
		} else {
			data.Add(body.Cell.Stats)
		}
		if origin, _ := l.Mesh.Box(body.Cell.Number); own.holds(own.Mode, origin[own.Mode]) {
			state.Cells = append(state.Cells, CellRef{body.Cell.Number, body.Cell.Block})
		}
	}
	if cells != l.Mesh.Cells() || l.Takes(trial, fn.Starts.Given, own.Mode) && given.Rows != own.Count {
		return incomplete("start", key)
	}
	if err := admm.CheckData(data); err != nil {
		return err
	}
	var summary admm.Summary
	state.Rows, summary = l.Solver.Start(trial, fn.Starts.Given, own.Mode, own.First, own.Count, given)
	state.Control = admm.Control{Trial: trial, Data: data}
	emit(key, Wrap(Body{Trial: number, State: &state}))
	l.broadcast(emit, Body{Trial: number, Order: int64(rowBlock), Summary: &summary})
	return nil
}

type beginFn struct {
	Stage
	Given admm.Given
}

func (fn *beginFn) ProcessElement(ctx context.Context, key int64, next Next, emit Emit) error {
	in := receive(ctx, next)
	if in.states != 1 || len(in.summaries) != len(fn.layout.RowBlocks) {
		return incomplete("begin", key)
	}
	state := *in.own.State
	state.Control = fn.layout.Begin(state.Control.Trial, fn.Given, state.Control.Data, in.summaries)
	emit(key, Stamped(in.own.Trial, &state))
	return nil
}

// Stamped wraps a state whose shared rows no cell has seen.
func Stamped(trial int, state *State) *Message {
	return Wrap(Body{Trial: trial, Stamp: rand.Uint64(), State: state})
}

// inbox is an owner's group.
type inbox struct {
	own       Body
	states    int
	summaries []admm.Summary
	partials  []admm.Partial
	scores    []Score
}

func receive(ctx context.Context, next Next) (in inbox) {
	for _, body := range Drain(ctx, next) {
		switch {
		case body.State != nil:
			in.own = body
			in.states++
		case body.Summary != nil:
			in.summaries = append(in.summaries, *body.Summary)
		case body.Partial != nil:
			in.partials = append(in.partials, *body.Partial)
		case body.Score != nil:
			in.scores = append(in.scores, *body.Score)
		}
	}
	return in
}

// incomplete turns a lost or repeated element, which would give a wrong model, into a failure.
func incomplete(stage string, key int64) error {
	return fmt.Errorf("the runner lost or repeated an element for key %#x of the stage %q", key, stage)
}

// GivenRows yields, by number, the row blocks that a starting model has.
func (l *Layout) GivenRows(given admm.Given, factors []*mat.Dense) iter.Seq2[int, kernel.Matrix] {
	return func(yield func(int, kernel.Matrix) bool) {
		for number, b := range l.RowBlocks {
			if !given.Modes[b.Mode] {
				continue
			}
			rows := factors[b.Mode].Slice(b.First, b.First+b.Count, 0, len(given.Weights)).(*mat.Dense)
			if !yield(number, kernel.FromDense(rows)) {
				return
			}
		}
	}
}
