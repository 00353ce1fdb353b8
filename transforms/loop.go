package transforms

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/graph/blocks"
	el "github.com/meshntf/meshntf/internal/graph/element"
	"github.com/meshntf/meshntf/internal/graph/layout"
	"github.com/meshntf/meshntf/internal/solve/fit"
	st "github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
	"github.com/meshntf/meshntf/internal/sys/watch"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func init() {
	beam.RegisterDoFn(&assignFn{})
	beam.RegisterDoFn(&loopFn{})
}

// Loop is a whole round, for a stored tensor that fits one worker. It stores the same bytes as Begin or Resume,
// then Iterate and Save. But each start runs its iterations in a loop on one worker, so that no rows are
// shuffled, and the starts spread over the workers.
func Loop(s beam.Scope, plan *Plan, iterations int) {
	s = s.Scope("meshntf.Loop")
	job := plan.job()
	tasks := beam.ParDo(s, &assignFn{job.Stage(), job.Round}, findTensor(s, job))
	receipts := beam.ParDo(s, &loopFn{job.Stage(), job.Given, job.Saving, iterations}, beam.Reshuffle(s, tasks))
	commit(s, job, receipts)
}

// assignFn makes a Task of each trial that goes on or begins.
type assignFn struct {
	layout.Stage
	Round *layout.Round
}

func (fn *assignFn) ProcessElement(ctx context.Context, _ int64, tensor *el.Box[el.Tensor], emit el.Emit[el.Task]) error {
	m, err := roundBefore(ctx, fn.Layout(), fn.Round)
	if err != nil {
		return err
	}
	for number, trial := range m.Trials {
		if trial.HasState() {
			seed := el.Seed{Label: el.Label{Trial: number}, Catalog: tensor.Open().Catalog}
			emit(int64(number), el.Of(el.Task{Seed: seed, Stored: trial.RowBlocks}))
		}
	}
	for number, trial := range fn.Round.Trials {
		if _, isBegun := m.Trials[number]; isBegun {
			continue
		}
		seed, err := seedOf(fn.Layout(), tensor.Open(), number, trial)
		if err != nil {
			return err
		}
		emit(int64(number), el.Of(el.Task{Seed: seed}))
	}
	return nil
}

type loopFn struct {
	layout.Stage
	Given      *layout.Given
	Saving     layout.Saving
	Iterations int
}

func (fn *loopFn) ProcessElement(ctx context.Context, _ int64, box *el.Box[el.Task], emit el.Emit[el.Receipt]) error {
	l := fn.Layout()
	task := box.Open()
	defer func() {
		for number := range l.Mesh.Blocks() {
			fn.lender(task, false).Forget(number)
		}
	}()
	load := fn.begin
	if task.Stored != nil {
		load = fn.resume
	}
	run, history, err := load(ctx, task)
	if err != nil {
		return err
	}
	for i := 0; i < fn.Iterations && run.Control.Status == st.Running; i++ {
		record, err := run.Iterate()
		if err != nil {
			return err
		}
		history.Add(record)
		watch.Tell(l.Dir, el.Iterated{Trial: task.Trial, Record: record})
	}
	if fn.Saving.Scores && run.Control.Status != st.Running {
		return fn.saveResults(ctx, task.Trial, run, history, emit)
	}
	return fn.saveStates(ctx, task.Trial, run, history, emit)
}

func (fn *loopFn) lender(task *el.Task, holdOut bool) blocks.Lender {
	return blocks.Lender{Layout: fn.Layout(), Catalog: task.Catalog, Trial: task.Trial, HoldOut: holdOut}
}

func (fn *loopFn) tensor(ctx context.Context, task *el.Task, holdOut bool) fit.Tensor {
	lender := fn.lender(task, holdOut)
	visit := func(number int, do func(st.View)) error { return lender.Visit(ctx, number, do) }
	return fit.Tensor{Mesh: lender.Mesh, Visit: visit}
}

func (fn *loopFn) begin(ctx context.Context, task *el.Task) (run *fit.Run, history st.History, err error) {
	l := fn.Layout()
	givenRows := make([]kernel.Matrix, len(l.Shape))
	for mode, length := range l.Shape {
		givenRows[mode], err = takenRows(ctx, l, fn.Given, task.Start, layout.RowBlock{Mode: mode, End: length})
		if err != nil {
			return nil, history, err
		}
	}
	run, err = l.NewRun(ctx, fn.tensor(ctx, task, task.Start.HoldOut), task.Data, task.Start, fn.Given.Given, givenRows, l.Threads)
	return run, history, err
}

func (fn *loopFn) resume(ctx context.Context, task *el.Task) (*fit.Run, st.History, error) {
	l := fn.Layout()
	var first checkpoint.State
	var rows []st.Rows
	for rowBlock, ref := range task.Stored {
		state, err := loadState(ctx, l, rowBlock, ref)
		if err != nil {
			return nil, st.History{}, err
		}
		if rowBlock == 0 {
			first = *state
		}
		rows = append(rows, state.Rows)
	}
	tensor := fn.tensor(ctx, task, first.Control.HoldOut)
	return l.Resume(tensor, first.Control, l.JoinModes(rows), l.Threads), first.History, nil
}

func (fn *loopFn) saveStates(ctx context.Context, trial int, run *fit.Run, history st.History, emit el.Emit[el.Receipt]) error {
	for rowBlock, own := range fn.Layout().RowBlocks {
		state := checkpoint.State{Control: run.Control, Rows: run.Rows[own.Mode].Slice(own.First, own.End)}
		if rowBlock == 0 {
			state.History = history
		}
		if err := saveState(ctx, fn.Layout(), el.Label{Trial: trial, From: int64(rowBlock)}, &state, emit); err != nil {
			return err
		}
	}
	return nil
}

func (fn *loopFn) saveResults(ctx context.Context, trial int, run *fit.Run, history st.History, emit el.Emit[el.Receipt]) error {
	l := fn.Layout()
	scored, err := run.Finish(wantsCore(l, fn.Saving, run.Control))
	if err != nil {
		return err
	}
	for rowBlock, own := range l.RowBlocks {
		result := checkpoint.Result{
			Mode: own.Mode, First: own.First,
			Rows:   scored.Factors[own.Mode].Slice(own.First, own.End),
			Slices: scored.Slices[own.Mode].Slice(0, own.First, own.End),
		}
		if rowBlock == 0 {
			result.Verdict = verdictOf(l, run.Control, history, scored.Totals)
		}
		if err := saveResult(ctx, l, el.Label{Trial: trial, From: int64(rowBlock)}, &result, emit); err != nil {
			return err
		}
	}
	return nil
}
