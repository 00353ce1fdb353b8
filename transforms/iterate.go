package transforms

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/graph"
)

func init() {
	beam.RegisterDoFn(&keyGivenFn{})
}

// Start takes the result of KeyByCell, stores each cell's entries as a block, and returns
// the state of the fit before its first iteration. A tensor of zeros fails the job.
func Start(s beam.Scope, plan *Plan, keyed beam.PCollection) beam.PCollection {
	s = s.Scope("meshntf.Start")
	inputs := plan.blocks.Build(s, keyed)
	if plan.init != nil {
		var given []*graph.Message
		for rowBlock, rows := range plan.layout.GivenRows(plan.starts.Given, plan.init.Factors) {
			given = append(given, graph.Wrap(graph.Body{Order: int64(rowBlock), Given: &rows}))
		}
		inputs = beam.Flatten(s, inputs, beam.ParDo(s, &keyGivenFn{}, beam.CreateList(s, given)))
	}
	return plan.layout.Start(s, plan.starts, inputs)
}

type keyGivenFn struct{}

func (*keyGivenFn) ProcessElement(m *graph.Message, emit graph.Emit) { emit(m.Body().Order, m) }

// Step takes the state of a fit and returns it after one more iteration.
func Step(s beam.Scope, plan *Plan, state beam.PCollection) beam.PCollection {
	return Iterate(s, plan, 1, state)
}

// Iterate takes the state of a fit and returns it after that many more iterations.
func Iterate(s beam.Scope, plan *Plan, iterations int, state beam.PCollection) beam.PCollection {
	return plan.layout.Iterate(s.Scope("meshntf.Iterate"), iterations, state)
}
