package checkpoint

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/admm"
	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/store"
)

func init() {
	beam.RegisterDoFn(&listFn{})
	beam.RegisterDoFn(&loadFn{})
	beam.RegisterDoFn(&saveFn{})
	beam.RegisterDoFn(&commitFn{})
}

// Resume returns the states of the trials that were running after a round.
func Resume(s beam.Scope, dir string, round int) beam.PCollection {
	s = s.Scope("Resume")
	return beam.ParDo(s, &loadFn{dir}, beam.GroupByKey(s, beam.ParDo(s, &listFn{dir, round}, beam.Impulse(s))))
}

type listFn struct {
	Dir   string
	Round int
}

func (fn *listFn) ProcessElement(ctx context.Context, _ []byte, emit graph.Emit) error {
	m, err := Load(ctx, fn.Dir, fn.Round)
	if err != nil {
		return err
	}
	for number, trial := range m.Trials {
		for rowBlock := 0; trial.Status == admm.Running && rowBlock < len(trial.RowBlocks); rowBlock++ {
			emit(graph.Owner(number, rowBlock), graph.Wrap(graph.Body{Trial: number, Receipt: &graph.Receipt{Ref: trial.RowBlocks[rowBlock]}}))
		}
	}
	return nil
}

type loadFn struct{ Dir string }

func (fn *loadFn) ProcessElement(ctx context.Context, key int64, next graph.Next, emit graph.Emit) error {
	body := graph.Drain(ctx, next)[0]
	state, err := stateFormat.Load(ctx, body.Receipt.Ref.In(fn.Dir))
	if err != nil {
		return err
	}
	graph.CountRead(ctx, body.Receipt.Ref.Size)
	emit(key, graph.Stamped(body.Trial, state))
	return nil
}

// Commit stores the states of running trials and the results of the others, then the round's manifest.
func Commit(s beam.Scope, l *graph.Layout, round int, states, results beam.PCollection) {
	s = s.Scope("Commit")
	save := &saveFn{l.Dir, len(l.Shape)}
	receipts := graph.Group(s, beam.ParDo(s, save, states), beam.ParDo(s, save, results))
	beam.ParDo0(s, &commitFn{l.Dir, round, len(l.RowBlocks)}, receipts)
}

type saveFn struct {
	Dir   string
	Order int
}

func (fn *saveFn) ProcessElement(ctx context.Context, key int64, m *graph.Message, emit graph.Emit) (err error) {
	body := m.Body()
	trial, rowBlock := graph.OwnerOf(key)
	var receipt graph.Receipt
	var history admm.History
	switch {
	case body.Result != nil:
		if v := body.Result.Verdict; v != nil {
			receipt.Status, history = v.Status, v.History
		}
		name := fmt.Sprintf("%s%d-result-rows-%d", trialPrefix, trial, rowBlock)
		receipt.Ref, err = resultFormat.Save(ctx, fn.Dir, name, store.Durable, body.Result)
	case body.State.Control.Status == admm.Running:
		receipt.Status, history = admm.Running, body.State.History
		name := fmt.Sprintf("%s%d-iteration-%d-rows-%d", trialPrefix, trial, body.State.Control.Iteration, rowBlock)
		receipt.Ref, err = stateFormat.Save(ctx, fn.Dir, name, store.Durable, body.State)
	default:
		return nil
	}
	if err != nil {
		return err
	}
	if records := history.Records(fn.Order); records != nil {
		receipt.Latest = &records[len(records)-1]
	}
	emit(0, graph.Wrap(graph.Body{Trial: trial, Order: int64(rowBlock), Receipt: &receipt}))
	return nil
}

type commitFn struct {
	Dir              string
	Round, RowBlocks int
}

func (fn *commitFn) ProcessElement(ctx context.Context, _ int64, next graph.Next) error {
	m, err := Load(ctx, fn.Dir, fn.Round-1)
	if err != nil {
		return err
	}
	m.Round = fn.Round
	for receipts := range slices.Chunk(graph.Drain(ctx, next), fn.RowBlocks) {
		number, first := receipts[0].Trial, receipts[0].Receipt
		trial := Trial{Status: first.Status}
		if _, err := json.Marshal(first.Latest); err == nil { // it is finite
			trial.Latest = first.Latest
		}
		for rowBlock, body := range receipts {
			if len(receipts) != fn.RowBlocks || body.Trial != number || body.Order != int64(rowBlock) {
				return fmt.Errorf("round %d did not store each row block of trial %d once", fn.Round, number)
			}
			trial.RowBlocks = append(trial.RowBlocks, body.Receipt.Ref)
		}
		m.Trials[number] = trial
	}
	return manifestDocument.Save(ctx, manifestPath(fn.Dir, fn.Round), store.Once, m)
}
