package method

import (
	"testing"

	"github.com/meshntf/meshntf/internal/solve/state"
)

func methodOf(t *testing.T, name string, s Settings, constraint string) Method {
	var err error
	s.Modes, err = state.NewModes([]int{4}, []string{constraint}, []bool{false})
	if err != nil {
		t.Fatal(err)
	}
	m, err := New(name, s)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestAlternatingStopsAfterSmallChangesInARow(t *testing.T) {
	small := Progress{Objective: 0.5, Change: 1e-6, IsComparable: true}
	for name, c := range map[string]struct {
		change func(*Progress)
		want   int
	}{
		"small":        {func(*Progress) {}, leastPatience},
		"exact":        {func(p *Progress) { p.Objective = 0 }, exactPatience},
		"dead":         {func(p *Progress) { p.HasDead = true }, deadPatience},
		"large":        {func(p *Progress) { p.Change = 1e-3 }, 0},
		"recalibrated": {func(p *Progress) { p.IsComparable = false }, 0},
		"inexact":      {func(p *Progress) { p.IsInexact = true }, 0},
	} {
		m := methodOf(t, AOADMM, Settings{Tolerance: 1e-5, Alternates: true}, "nonneg")
		p := small
		c.change(&p)
		var own state.Method
		got := 0
		for iteration := 1; iteration < 50 && got == 0; iteration++ {
			mayStop := m.MayStop(own)
			if m.Adapt(&own, p).Converged && mayStop {
				got = iteration
			}
		}
		if got != c.want {
			t.Errorf("%s: it stops at iteration %d, want %d", name, got, c.want)
		}
	}
}

func TestOneConvexModeIsSolvedExactly(t *testing.T) {
	for constraint, want := range map[string]bool{"nonneg": true, "unimodal": false} {
		m := methodOf(t, AOADMM, Settings{Tolerance: 1e-5, IsQuadratic: true}, constraint)
		plan := m.Plan(state.Method{}, Update{})
		verdict := m.Adapt(new(state.Method), Progress{Objective: 0.5, Change: 1, Step: 1})
		if plan.EndsExactly != want || verdict.Converged != want {
			t.Errorf("%s: got %+v and %+v", constraint, plan, verdict)
		}
	}
}

func TestThePapersRhoBalancesTheResiduals(t *testing.T) {
	traits, _ := TraitsOf(ADMoM)
	m := methodOf(t, ADMoM, Settings{Paper: traits.Paper}, "nonneg")
	for _, c := range []struct{ primal, dual, want float64 }{{9, 1, 4}, {1, 9, 0.5}, {8, 1, 1}} {
		own := state.Method{Penalties: []float64{1}}
		m.Adapt(&own, Progress{Record: state.Record{Primal: []float64{c.primal}, Dual: []float64{c.dual}}, Totals: []*state.Summary{{}}})
		if got := m.Plan(own, Update{}).FixedRho; got != c.want {
			t.Errorf("%+v: ρ is %v", c, got)
		}
	}
}
