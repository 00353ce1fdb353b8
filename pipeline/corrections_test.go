package pipeline

import (
	"testing"

	"github.com/meshntf/meshntf/internal/solve/method"
	"github.com/meshntf/meshntf/ntf"
)

func TestAnEarlierReleasesPlanIsCorrectedOnce(t *testing.T) {
	for name, c := range map[string]struct {
		opts    ntf.Options
		scaling method.Scaling
		notes   int
	}{
		"plain":             {ntf.Options{Starts: 2}, method.NoStarts, 0},
		"admom":             {ntf.Options{Method: ntf.ADMoM}, method.Restarts, 1},
		"another tolerance": {ntf.Options{Method: ntf.ADMoM, Tolerance: 1e-6}, method.Restarts, 1},
		"another penalty":   {ntf.Options{Method: ntf.ADMoM, Penalty: 2}, method.NoStarts, 0},
	} {
		c.opts.Rank = 2
		resolved, err := c.opts.Resolve()
		if err != nil {
			t.Fatal(err)
		}
		p := plan{Problem: resolved.Common, Trials: resolved.Trials()}
		p.Problem.Paper.Scaling = method.NoStarts
		p.correct()
		p.correct()
		if p.Problem.Paper.Scaling != c.scaling || len(p.Notes) != c.notes {
			t.Errorf("%s: got %+v and the notes %q", name, p.Problem.Paper, p.Notes)
		}
	}
}
