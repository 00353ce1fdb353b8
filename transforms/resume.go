package transforms

import (
	"context"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/graph/counters"
	el "github.com/meshntf/meshntf/internal/graph/element"
	"github.com/meshntf/meshntf/internal/graph/layout"
	"github.com/meshntf/meshntf/internal/graph/shuffle"
	st "github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
	"github.com/meshntf/meshntf/internal/storage/stored"
)

func init() {
	beam.RegisterDoFn(&listFn{})
	beam.RegisterDoFn(&loadFn{})
}

// Resume returns the States that the round before Params.Round saved. The job fails if that round did not end.
// Round 1 has none before it, and so gets no States.
func Resume(s beam.Scope, plan *Plan) beam.PCollection {
	s = s.Scope("meshntf.Resume")
	job := plan.job()
	receipts := beam.ParDo(s, &listFn{job.Stage(), job.Round}, findTensor(s, job))
	return beam.ParDo(s, &loadFn{job.Stage()}, shuffle.Group(s, job.Resources, receipts))
}

// roundBefore returns the manifest that a round goes on from.
func roundBefore(ctx context.Context, l *layout.Layout, round *layout.Round) (*checkpoint.Manifest, error) {
	m, err := checkpoint.Load(ctx, l.Dir, round.Number-1)
	if err != nil {
		return nil, fmt.Errorf("round %d was not saved: %w", round.Number-1, err)
	}
	for _, trial := range m.Trials {
		if len(trial.RowBlocks) != len(l.RowBlocks) {
			return nil, errOtherPlan(l)
		}
	}
	return m, nil
}

func errOtherPlan(l *layout.Layout) error {
	return fmt.Errorf("the rounds in %s were saved with another shape, mesh, rank or core", l.Dir)
}

// listFn tells each owner where its state is.
type listFn struct {
	layout.Stage
	Round *layout.Round
}

func (fn *listFn) ProcessElement(ctx context.Context, _ int64, tensor *el.Box[el.Tensor], emit el.Emit[el.Receipt]) error {
	m, err := roundBefore(ctx, fn.Layout(), fn.Round)
	if err != nil {
		return err
	}
	for number, trial := range m.Trials {
		if !trial.HasState() {
			continue
		}
		for rowBlock, ref := range trial.RowBlocks {
			label := el.Label{Trial: number, From: int64(rowBlock)}
			emit(el.Key(number, rowBlock), el.Of(el.Receipt{Label: label, Catalog: tensor.Open().Catalog, Ref: ref}))
		}
	}
	return nil
}

type loadFn struct{ layout.Stage }

func (fn *loadFn) ProcessElement(ctx context.Context, key int64, next el.Next[el.Receipt], emit el.Emit[el.State]) error {
	receipt := el.Collect(ctx, next)[0]
	state, err := loadState(ctx, fn.Layout(), int(receipt.From), receipt.Ref)
	if err != nil {
		return err
	}
	emit(key, el.Of(el.State{Label: receipt.Label, Catalog: receipt.Catalog, State: *state}))
	return nil
}

func loadState(ctx context.Context, l *layout.Layout, rowBlock int, ref stored.Ref) (*checkpoint.State, error) {
	counters.Read.Inc(ctx, ref.Size)
	state, err := checkpoint.LoadState(ctx, l.Dir, ref)
	if err != nil {
		return nil, err
	}
	found := layout.RowBlock{Mode: state.Rows.Mode, First: state.Rows.First, End: state.Rows.End()}
	if found != l.RowBlocks[rowBlock] || state.Control.Rank > l.Widths.Rank || !l.Suits(state.Control) {
		return nil, errOtherPlan(l)
	}
	if rowBlock != 0 {
		return state, nil
	}
	return state, checkSameTensor(ctx, l, state.Control)
}

// checkSameTensor refuses a state whose folder has since been given another tensor.
func checkSameTensor(ctx context.Context, l *layout.Layout, c st.Control) error {
	catalog, err := checkpoint.LoadCatalog(ctx, l.Dir)
	if err == nil && catalog.Stats(c.HoldOut) != c.Data {
		return fmt.Errorf("the rounds in %s were saved for another tensor; give each fit a folder of its own", l.Dir)
	}
	return err
}
