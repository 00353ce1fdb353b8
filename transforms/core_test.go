package transforms

import (
	"fmt"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/testing/passert"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
)

func init() { beam.RegisterDoFn(&wantTuckerFn{}) }

// wantTuckerFn fails the job unless a model has these values.
type wantTuckerFn struct{ Values []float64 }

func (fn *wantTuckerFn) ProcessElement(fitted Fitted) error {
	want := fixture.Array{Shape: []int{5, 30, 4}, Values: fn.Values}
	if distance := want.Error(fitted.Tucker()); !(distance < 1e-8) || fitted.Model() != nil {
		return fmt.Errorf("the model is %g from that of FactorizeTucker", distance)
	}
	return nil
}

func TestModelsGivesATuckerModel(t *testing.T) {
	x := fixture.Of(fixture.Planted(1, 3, 5, 30, 4)).Noisy(0.3)
	opts := ntf.Options{Core: []int{2, 4, 3}, MaxIterations: 4}
	want, err := ntf.FactorizeTucker(t.Context(), x.Tensor(t), opts)
	fixture.Must(t, err)
	for _, runner := range []string{"direct", "prism"} {
		plan, err := NewPlan(Params{Shape: x.Shape, Mesh: []int{2, 3, 2}, BlockDir: t.TempDir(), Options: opts})
		fixture.Must(t, err)
		_, err = execute(t, runner, func(s beam.Scope) {
			state := Start(s, plan, KeyByCell(s, plan, beam.CreateList(s, ChunksOf(x))))
			models := Models(s, plan, Iterate(s, plan, opts.MaxIterations, state))
			beam.ParDo0(s, &wantTuckerFn{fixture.OfTucker(want.Model).Values}, models)
			passert.Count(s, models, "models", 1)
		})
		fixture.Must(t, err)
	}
}

func TestTheCoreTakesTwoShuffles(t *testing.T) {
	params := Params{Shape: []int{5, 30, 4}, Mesh: []int{2, 3, 2}, BlockDir: t.TempDir(), Options: ntf.Options{Core: []int{2, 3, 2}}}
	plan := route{rank: allShort}.plan(t, params, 2)
	if got := countShuffles(t, plan, 3) - countShuffles(t, plan, 2); got != 5 || plan.job().Shuffles() != 5 {
		t.Errorf("the graph has %d shuffles an iteration and the layout says %d, want 5", got, plan.job().Shuffles())
	}
}

func TestARoundOfAnotherModelIsNotResumed(t *testing.T) {
	x := fixture.Of(fixture.Planted(1, 3, 5, 30, 4)).Noisy(0.3)
	params := Params{Shape: x.Shape, BlockDir: t.TempDir(), Options: ntf.Options{Core: []int{3, 3, 3}}}
	first := route{rank: allShort}.plan(t, params, 1)
	_, err := execute(t, "direct", func(s beam.Scope) {
		Save(s, first, Start(s, first, KeyByCell(s, first, beam.CreateList(s, ChunksOf(x)))))
	})
	fixture.Must(t, err)
	for _, params.Options = range []ntf.Options{{Rank: 3}, {Core: []int{3, 2, 3}}} {
		second := route{rank: allShort}.plan(t, params, 2)
		_, err := execute(t, "direct", func(s beam.Scope) { Loop(s, second, 1) })
		if !strings.Contains(fmt.Sprint(err), "saved with another") {
			t.Errorf("%+v gave %v", params.Options, err)
		}
	}
}
