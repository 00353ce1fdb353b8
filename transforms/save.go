package transforms

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	el "github.com/meshntf/meshntf/internal/graph/element"
	"github.com/meshntf/meshntf/internal/graph/layout"
	"github.com/meshntf/meshntf/internal/graph/shuffle"
	st "github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
)

func init() {
	beam.RegisterDoFn(&saveStateFn{})
	beam.RegisterDoFn(&saveResultFn{})
	beam.RegisterDoFn(&commitFn{})
}

// Save takes States and stores them as the round Params.Round, which Resume or Loop continues in the next.
// The round counts only once all of it is stored, and storing it again changes nothing.
func Save(s beam.Scope, plan *Plan, state beam.PCollection) {
	s = s.Scope("meshntf.Save")
	job := plan.job()
	var receipts []beam.PCollection
	if job.Saving.Scores {
		var results beam.PCollection
		results, state = score(s, job, state)
		receipts = append(receipts, beam.ParDo(s, &saveResultFn{job.Stage()}, results))
	}
	receipts = append(receipts, beam.ParDo(s, &saveStateFn{job.Stage()}, state))
	commit(s, job, receipts...)
}

// commit takes a Receipt for each row block under key 0, and stores the round's manifest.
func commit(s beam.Scope, job *layout.Job, receipts ...beam.PCollection) {
	beam.ParDo0(s, &commitFn{job.Stage(), job.Round}, shuffle.Group(s, job.Resources, receipts...))
}

type saveStateFn struct{ layout.Stage }

func (fn *saveStateFn) ProcessElement(ctx context.Context, _ int64, box *el.Box[el.State], emit el.Emit[el.Receipt]) error {
	state := box.Open()
	return saveState(ctx, fn.Layout(), state.Label, &state.State, emit)
}

func saveState(ctx context.Context, l *layout.Layout, label el.Label, state *checkpoint.State, emit el.Emit[el.Receipt]) error {
	ref, err := state.Save(ctx, l.Dir, label.Trial, int(label.From))
	if err != nil {
		return err
	}
	status := state.Control.Status
	emit(0, el.Of(el.Receipt{Label: label, Ref: ref, Status: status, Unscored: status != st.Running, Latest: state.History.Latest(len(l.Shape))}))
	return nil
}

type saveResultFn struct{ layout.Stage }

func (fn *saveResultFn) ProcessElement(ctx context.Context, _ int64, box *el.Box[el.Result], emit el.Emit[el.Receipt]) error {
	result := box.Open()
	return saveResult(ctx, fn.Layout(), result.Label, &result.Result, emit)
}

func saveResult(ctx context.Context, l *layout.Layout, label el.Label, result *checkpoint.Result, emit el.Emit[el.Receipt]) error {
	ref, err := result.Save(ctx, l.Dir, label.Trial, int(label.From))
	if err != nil {
		return err
	}
	receipt := el.Receipt{Label: label, Ref: ref}
	if result.Verdict != nil {
		receipt.Status = result.Verdict.Status
		receipt.Latest = result.Verdict.History.Latest(len(l.Shape))
	}
	emit(0, el.Of(receipt))
	return nil
}

type commitFn struct {
	layout.Stage
	Round *layout.Round
}

func (fn *commitFn) ProcessElement(ctx context.Context, key int64, next el.Next[el.Receipt]) error {
	l := fn.Layout()
	trials := map[int]checkpoint.Trial{}
	for number, receipts := range el.ByTrial(ctx, next) {
		first := receipts[0]
		trial := checkpoint.Trial{Status: first.Status, Unscored: first.Unscored, Latest: first.Latest}
		for rowBlock, receipt := range receipts {
			if len(receipts) != len(l.RowBlocks) || receipt.From != int64(rowBlock) {
				return el.Incomplete("commit", key)
			}
			trial.RowBlocks = append(trial.RowBlocks, receipt.Ref)
		}
		trials[number] = trial
	}
	return checkpoint.Commit(ctx, l.Dir, fn.Round.Number, trials)
}
