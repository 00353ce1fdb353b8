package transforms

import (
	"context"
	"fmt"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/wire"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/ntf"
)

func init() {
	beam.RegisterCoder(reflect.TypeFor[Fitted](), encodeFitted, decodeFitted)
	beam.RegisterFunction(encodeFitted)
	beam.RegisterFunction(decodeFitted)
	beam.RegisterDoFn(&requireStoppedFn{})
	beam.RegisterDoFn(&byStartFn{})
	beam.RegisterDoFn(&gatherFn{})
}

// Fitted is the model of one start.
type Fitted struct {
	Seed          uint64
	Status        ntf.Status
	Iterations    int
	RelativeError float64

	weights []float64
	factors []kernel.Matrix
}

// Model returns a copy of the model, which means nothing if the start diverged.
func (f Fitted) Model() *ntf.Model {
	m := &ntf.Model{Weights: append([]float64(nil), f.weights...)}
	for _, factor := range f.factors {
		m.Factors = append(m.Factors, mat.DenseCopyOf(factor.Dense()))
	}
	return m
}

func encodeFitted(f Fitted) ([]byte, error) { return wire.Marshal(&f, codeFitted) }

func decodeFitted(data []byte) (Fitted, error) {
	f, err := wire.Unmarshal(data, codeFitted)
	return *f, err
}

func codeFitted(c *wire.Codec, f *Fitted) {
	wire.Int(c, &f.Seed)
	c.String((*string)(&f.Status))
	wire.Int(c, &f.Iterations)
	c.Floats(&f.RelativeError)
	wire.Array(c, &f.weights)
	wire.List(c, &f.factors, wire.Matrix)
}

// Models takes the state of a fit and returns a PCollection<Fitted> with each start's model, scored on
// the tensor. One worker gathers each model's factors. A start that has not stopped fails the job,
// so unroll Options.MaxIterations iterations.
func Models(s beam.Scope, plan *Plan, state beam.PCollection) beam.PCollection {
	s = s.Scope("meshntf.Models")
	beam.ParDo0(s, &requireStoppedFn{}, state)
	results := plan.layout.Finish(s, false, state)
	return beam.ParDo(s, &gatherFn{plan.layout.Shape, plan.starts.Trials}, beam.GroupByKey(s, beam.ParDo(s, &byStartFn{}, results)))
}

type requireStoppedFn struct{}

func (*requireStoppedFn) ProcessElement(_ int64, m *graph.Message) error {
	if c := m.Body().State.Control; c.Status == admm.Running {
		return fmt.Errorf("the fit has not stopped after the graph's %d iterations; set Options.MaxIterations to that", c.Iteration)
	}
	return nil
}

type byStartFn struct{}

func (*byStartFn) ProcessElement(_ int64, m *graph.Message, emit graph.Emit) {
	emit(int64(m.Body().Trial), m)
}

type gatherFn struct {
	Shape  []int
	Trials map[int]admm.Trial
}

func (fn *gatherFn) ProcessElement(ctx context.Context, number int64, next graph.Next) Fitted {
	trial, results := fn.Trials[int(number)], graph.Drain(ctx, next)
	v := results[0].Result.Verdict
	f := Fitted{Seed: trial.Seed, Status: ntf.Status(v.Status), Iterations: v.Iterations, RelativeError: v.Error, weights: v.Weights}
	for _, rows := range fn.Shape {
		f.factors = append(f.factors, kernel.NewMatrix(rows, trial.Rank))
	}
	for _, body := range results {
		r := body.Result
		copy(f.factors[r.Mode].Slice(r.First, r.First+r.Rows.Rows).Data, r.Rows.Data)
	}
	return f
}
