package graph

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/sys/cache"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func init() {
	beam.RegisterDoFn(&finishFn{})
	beam.RegisterDoFn(&scoreFn{})
	beam.RegisterDoFn(&resultFn{})
}

// Finish returns a Result for each State of a trial that has stopped: the model as it is written, scored on the tensor.
// With wantCore it also projects the tensor on the factors, for core consistency, where that is defined.
func (l *Layout) Finish(s beam.Scope, wantCore bool, states beam.PCollection) beam.PCollection {
	s = s.Scope("Finish")
	shares, finished := beam.ParDo2(s, &finishFn{l.stage(), wantCore}, states)
	scores := beam.ParDo(s, &scoreFn{l.stage()}, beam.GroupByKey(s, shares))
	return beam.ParDo(s, &resultFn{l.stage()}, Group(s, scores, finished))
}

type finishFn struct {
	Stage
	WantCore bool
}

func (fn *finishFn) ProcessElement(key int64, m *Message, toCells, toOwner Emit) {
	l, state := fn.layout, *m.body.State
	c := state.Control
	if c.Status == admm.Running {
		return
	}
	state.Rows = admm.Rows{Mode: state.Rows.Mode, First: state.Rows.First, Feasible: l.Solver.Finish(c, state.Rows)}
	with := Share{WantCore: fn.WantCore && c.Data.Missing == 0 && diagnose.CoreFits(c.Rank, len(l.Shape))}
	with.Weights, _ = l.Weights(c)
	finished := Body{Trial: m.body.Trial, State: &state}
	l.share(toCells, finished, state.Rows.Feasible, with)
	toOwner(key, Wrap(finished))
}

type scoreFn struct{ Stage }

func (fn *scoreFn) ProcessElement(ctx context.Context, cell int64, next Next, emit Emit) error {
	l := fn.layout
	origin, _ := l.Mesh.Box(int(cell))
	return eachTrial(ctx, cell, next, len(l.Shape), func(shares []Body) error {
		trial, first := shares[0].Trial, shares[0].Share
		cache.Take[*block.Memo](l.memoKey(trial, first))
		v, err := l.load(ctx, int(cell), first)
		if err != nil {
			return err
		}
		var rows []kernel.Matrix
		for _, body := range shares {
			rows = append(rows, body.Share.Rows)
		}
		residual, slices := v.fitted.Score(first.Weights, rows, l.Threads)
		totals := Totals{Residual: residual}
		if v.heldOut != nil {
			totals.HeldOutEnergy = v.heldOut.Energy
			totals.HeldOutResidual, _ = v.heldOut.Score(first.Weights, rows, l.Threads)
		}
		if first.WantCore {
			totals.Core = v.fitted.Project(rows)
		}
		emit(Owner(trial, 0), Wrap(Body{Trial: trial, Order: cell, Score: &Score{Totals: &totals}}))
		for mode, scores := range slices {
			score := Score{First: origin[mode], Slices: scores}
			emit(Owner(trial, l.rowBlockAt(mode, score.First)), Wrap(Body{Trial: trial, Order: cell, Score: &score}))
		}
		return nil
	})
}

type resultFn struct{ Stage }

func (fn *resultFn) ProcessElement(ctx context.Context, key int64, next Next, emit Emit) error {
	l, in := fn.layout, receive(ctx, next)
	trial, rowBlock := OwnerOf(key)
	if in.states != 1 {
		return incomplete("result", key)
	}
	state, own := in.own.State, l.RowBlocks[rowBlock]
	result := Result{Mode: own.Mode, First: own.First, Rows: state.Rows.Feasible, Slices: block.NewSliceScores(own.Count)}
	var totals Totals
	for _, score := range in.scores {
		if score.Totals != nil {
			totals.add(*score.Totals)
		} else {
			result.Slices.Add(score.First-own.First, score.Slices)
		}
	}
	expected := len(state.Cells)
	if rowBlock == 0 {
		expected += l.Mesh.Cells()
		result.Verdict = &Verdict{Outcome: l.Conclude(state.Control, totals.Residual), History: state.History, Totals: totals}
		result.Verdict.Weights, _ = l.Weights(state.Control)
	}
	if len(in.scores) != expected {
		return incomplete("result", key)
	}
	emit(key, Wrap(Body{Trial: trial, Order: int64(rowBlock), Result: &result}))
	return nil
}

func (t *Totals) add(other Totals) {
	t.Residual += other.Residual
	t.HeldOutResidual += other.HeldOutResidual
	t.HeldOutEnergy += other.HeldOutEnergy
	if t.Core == nil {
		t.Core = make([]float64, len(other.Core))
	}
	floats.Add(t.Core, other.Core)
}
