package fit

import (
	"testing"

	"github.com/meshntf/meshntf/internal/solve/loss"
	"github.com/meshntf/meshntf/internal/solve/method"
	"github.com/meshntf/meshntf/internal/solve/start"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

func TestWhichProblemsHaveAnInitializer(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*Problem)
		want   bool
	}{
		"default": {func(*Problem) {}, true},
		"poisson": {func(p *Problem) { p.Loss = loss.Poisson }, true},
		"tucker":  {func(p *Problem) { p.Core, p.CoreConstraint = []int{2, 2, 2}, "nonneg" }, true},
		"huber":   {func(p *Problem) { p.Loss = loss.Huber }, false},
		"admom":   {func(p *Problem) { p.Method = method.ADMoM }, false},
		"random":  {func(p *Problem) { p.Initialization = start.Random }, false},
	} {
		p := Problem{
			Shape: []int{1000, 1000, 5}, Method: method.AOADMM, Constraints: []string{"nonneg", "nonneg", "nonneg"},
			Fixed: make([]bool, 3), Initialization: start.Algebraic,
		}
		c.change(&p)
		if got := variant(p).Initializer(state.Trial{Rank: 10}, block.Stats{Nonzeros: 5e6}) != nil; got != c.want {
			t.Errorf("%s: got %t", name, got)
		}
	}
}
