package admm

import (
	"slices"
	"testing"

	"github.com/meshntf/meshntf/internal/tensor/block"
)

func TestWhichTrialsStartOnACore(t *testing.T) {
	type setting struct {
		Problem
		Trial
		block.Stats
	}
	for name, c := range map[string]struct {
		change func(*setting)
		want   []int
	}{
		"large and dense": {func(*setting) {}, []int{12, 12, 5}},
		"admom":           {func(s *setting) { s.Method = ADMoM }, nil},
		"given model":     {func(s *setting) { s.Warm = true }, nil},
		"fixed mode":      {func(s *setting) { s.Fixed[1] = true }, nil},
		"held-out cells":  {func(s *setting) { s.HoldOut = true }, nil},
		"a missing cell":  {func(s *setting) { s.Missing = 1 }, nil},
		"sparse":          {func(s *setting) { s.Nonzeros /= 4 }, nil},
		"small":           {func(s *setting) { s.Shape[0] = 100 }, nil},
		"high rank":       {func(s *setting) { s.Rank = 300 }, nil},
		"one long mode":   {func(s *setting) { s.Shape = []int{100000, 10, 5} }, nil},
	} {
		s := setting{
			Problem{Shape: []int{1000, 1000, 5}, Method: AOADMM, Constraints: []string{"nonneg", "nonneg", "nonneg"}, Fixed: make([]bool, 3)},
			Trial{Rank: 10}, block.Stats{Nonzeros: 5e6},
		}
		c.change(&s)
		solver, err := New(s.Problem)
		if err != nil {
			t.Fatal(err)
		}
		got, _ := solver.Opening(s.Trial, s.Stats).(compressed)
		if !slices.Equal(got.coreShape, c.want) {
			t.Errorf("%s: got %v, want %v", name, got.coreShape, c.want)
		}
	}
}
