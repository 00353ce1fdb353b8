package checkpoint

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/storage/stored"
)

func init() {
	beam.RegisterDoFn(&listFn{})
	beam.RegisterDoFn(&loadFn{})
	beam.RegisterDoFn(&saveFn{})
	beam.RegisterDoFn(&commitFn{})
}

// Round is one job of a run. Its stages keep the pointer, so it may be set after they are built.
type Round struct {
	Dir    string
	Number int
	// Given are a starting model's rows by row block, if trials begin from them in this round.
	Given map[int]stored.Ref
}

// Resume returns the states of the trials that were running after the round before.
func (r *Round) Resume(s beam.Scope) beam.PCollection {
	s = s.Scope("Resume")
	return beam.ParDo(s, &loadFn{r}, beam.GroupByKey(s, beam.ParDo(s, &listFn{r}, beam.Impulse(s))))
}

type listFn struct{ Round *Round }

func (fn *listFn) ProcessElement(ctx context.Context, _ []byte, emit graph.Emit) error {
	m, err := Load(ctx, fn.Round.Dir, fn.Round.Number-1)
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

type loadFn struct{ Round *Round }

func (fn *loadFn) ProcessElement(ctx context.Context, key int64, next graph.Next, emit graph.Emit) error {
	body := graph.Drain(ctx, next)[0]
	state, err := stateFormat.Load(ctx, body.Receipt.Ref.In(fn.Round.Dir))
	if err != nil {
		return err
	}
	graph.CountRead(ctx, body.Receipt.Ref.Size)
	emit(key, graph.Stamped(body.Trial, state))
	return nil
}

// Commit stores the states of running trials and the results of the others, then the round's manifest.
func (r *Round) Commit(s beam.Scope, l *graph.Layout, states, results beam.PCollection) {
	s = s.Scope("Commit")
	save := &saveFn{l.Dir, len(l.Shape)}
	receipts := graph.Group(s, beam.ParDo(s, save, states), beam.ParDo(s, save, results))
	beam.ParDo0(s, &commitFn{r, len(l.RowBlocks)}, receipts)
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
	Round     *Round
	RowBlocks int
}

func (fn *commitFn) ProcessElement(ctx context.Context, _ int64, next graph.Next) error {
	m, err := Load(ctx, fn.Round.Dir, fn.Round.Number-1)
	if err != nil {
		return err
	}
	m.Round = fn.Round.Number
	for receipts := range slices.Chunk(graph.Drain(ctx, next), fn.RowBlocks) {
		number, first := receipts[0].Trial, receipts[0].Receipt
		trial := Trial{Status: first.Status}
		if _, err := json.Marshal(first.Latest); err == nil { // it is finite
			trial.Latest = first.Latest
		}
		for rowBlock, body := range receipts {
			if len(receipts) != fn.RowBlocks || body.Trial != number || body.Order != int64(rowBlock) {
				return fmt.Errorf("round %d did not store each row block of trial %d once", m.Round, number)
			}
			trial.RowBlocks = append(trial.RowBlocks, body.Receipt.Ref)
		}
		m.Trials[number] = trial
	}
	return manifestDocument.Save(ctx, manifestPath(fn.Round.Dir, m.Round), store.Once, m)
}
