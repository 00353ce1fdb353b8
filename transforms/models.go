package transforms

import (
	"context"
	"reflect"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"gonum.org/v1/gonum/mat"

	el "github.com/meshntf/meshntf/internal/graph/element"
	"github.com/meshntf/meshntf/internal/graph/layout"
	"github.com/meshntf/meshntf/internal/graph/shuffle"
	"github.com/meshntf/meshntf/internal/model"
	st "github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/sys/wire"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/ntf"
)

func init() {
	beam.RegisterCoder(reflect.TypeFor[Fitted](), encodeFitted, decodeFitted)
	beam.RegisterFunction(encodeFitted)
	beam.RegisterFunction(decodeFitted)
	beam.RegisterDoFn(&refuseRunningFn{})
	beam.RegisterDoFn(&byTrialFn{})
	beam.RegisterDoFn(&gatherFn{})
}

// Fitted is the model of one start.
type Fitted struct {
	Seed          uint64
	Status        ntf.Status
	Iterations    int
	RelativeError float64

	// core is nil unless the weights are a Tucker model's core of that shape.
	core    []int
	weights []float64
	factors []kernel.Matrix
}

// Model returns a copy of the model, which means nothing if the start diverged. It is nil if Options.Core was set.
func (f Fitted) Model() *ntf.Model {
	if len(f.core) > 0 {
		return nil
	}
	return &ntf.Model{Weights: slices.Clone(f.weights), Factors: f.copyFactors()}
}

// Tucker is Model for a Tucker model, and nil for a CP model.
func (f Fitted) Tucker() *ntf.TuckerModel {
	if len(f.core) == 0 {
		return nil
	}
	return &ntf.TuckerModel{Core: slices.Clone(f.weights), CoreShape: slices.Clone(f.core), Factors: f.copyFactors()}
}

func (f Fitted) copyFactors() (factors []*mat.Dense) {
	for _, factor := range f.factors {
		factors = append(factors, mat.DenseCopyOf(factor.Dense()))
	}
	return factors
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
	wire.List(c, &f.core, wire.Int)
	wire.Array(c, &f.weights)
	wire.List(c, &f.factors, wire.Matrix)
}

// Models takes States and returns a PCollection<Fitted> with each start's model, scored on
// the tensor. One worker gathers each model's factors. A start that has not stopped fails the job,
// so unroll Options.MaxIterations iterations.
func Models(s beam.Scope, plan *Plan, state beam.PCollection) beam.PCollection {
	s = s.Scope("meshntf.Models")
	job := plan.job()
	results, running := score(s, job, state)
	beam.ParDo0(s, &refuseRunningFn{}, running)
	byTrial := shuffle.Group(s, job.Resources, beam.ParDo(s, &byTrialFn{}, results))
	return beam.ParDo(s, &gatherFn{job.Stage(), job.Round.Trials}, byTrial)
}

type refuseRunningFn struct{}

func (*refuseRunningFn) ProcessElement(_ int64, state *el.Box[el.State]) error {
	return fault.Errorf("the fit has not stopped after the graph's %d iterations; set {Options.MaxIterations} to that", state.Open().Control.Iteration)
}

type byTrialFn struct{}

func (*byTrialFn) ProcessElement(_ int64, result *el.Box[el.Result], emit el.Emit[el.Result]) {
	emit(int64(result.Open().Trial), result)
}

type gatherFn struct {
	layout.Stage
	Trials map[int]st.Trial
}

func (fn *gatherFn) ProcessElement(ctx context.Context, number int64, next el.Next[el.Result]) (Fitted, error) {
	l := fn.Layout()
	results := el.Collect(ctx, next)
	if len(results) != len(l.RowBlocks) {
		return Fitted{}, el.Incomplete("models", number)
	}
	v := results[0].Verdict
	f := Fitted{Seed: fn.Trials[int(number)].Seed, Status: ntf.Status(v.Status.Shown()), Iterations: v.Iterations, RelativeError: v.Error, core: l.Core}
	var rows []st.Rows
	for _, result := range results {
		rows = append(rows, st.Rows{Feasible: result.Rows})
	}
	m := model.Model{CoreShape: l.Core, Weights: v.Weights}
	for _, whole := range l.JoinModes(rows) {
		m.Factors = append(m.Factors, whole.Feasible.Dense())
	}
	m.Orient(l.Negatable())
	f.weights = m.Weights
	for _, factor := range m.Factors {
		f.factors = append(f.factors, kernel.FromDense(factor))
	}
	return f, nil
}
