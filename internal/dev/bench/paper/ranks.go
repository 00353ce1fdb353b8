package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/ntf"
)

// goodStart restarts until a trial converges, as §VI-C does. It returns options that repeat that trial with no stopping test.
func goodStart(ctx context.Context, x *ntf.Tensor, opts ntf.Options) (_ ntf.Options, restarts int, err error) {
	if opts.Method == ntf.ADMoM {
		opts = asInThePaper(opts)
		result, err := ntf.Factorize(ctx, x, opts)
		if err != nil {
			return opts, 0, err
		}
		opts.Seed = result.Seed
		restarts = len(result.Starts) - 1
	}
	opts.Starts = 1
	opts.Tolerance = -1
	return opts, restarts, nil
}

// trajectory is a mean over realizations.
type trajectory struct {
	errors          []float64
	final, restarts float64
}

func fitAtRank(ctx context.Context, data synth.Config, opts ntf.Options, realizations int) (trajectory, error) {
	t := trajectory{errors: make([]float64, opts.MaxIterations)}
	share := 1 / float64(realizations)
	for realization := range realizations {
		x, _, err := generate(data, realization)
		if err != nil {
			return t, err
		}
		opts.Seed = seedFor(realization)
		endless, restarts, err := goodStart(ctx, x, opts)
		if err != nil {
			return t, err
		}
		result, err := ntf.Factorize(ctx, x, endless)
		if err != nil {
			return t, err
		}
		for i, iteration := range result.History {
			t.errors[i] += share * iteration.RelativeError
		}
		t.final += share * result.RelativeError
		t.restarts += share * float64(restarts)
	}
	return t, nil
}

func reportRanks(ctx context.Context, realizations int, dir string) (string, error) {
	const trueRank, iterations = 30, 500
	paperRestarts := map[float64][]float64{1e-2: {1.22, 1.08, 1.92}, 0: {1.54, 1.14, 1.06}}
	var table strings.Builder
	table.WriteString("| σ² | Rank | Paper's restarts | admom's restarts | admom's error | ao-admm's error |\n|--:|--:|--:|--:|--:|--:|\n")
	var panels []panel
	for _, variance := range []float64{1e-2, 0} {
		data := synth.Config{Shape: []int{100, 100, 100}, Rank: trueRank, NoiseVariance: variance}
		pair := []panel{{title: fmt.Sprintf("admom, σ² = %g", variance)}, {title: fmt.Sprintf("ao-admm, σ² = %g", variance)}}
		for i, rank := range []int{trueRank - 1, trueRank, trueRank + 1} {
			var ends []trajectory
			for m, method := range methods {
				t, err := fitAtRank(ctx, data, ntf.Options{Rank: rank, Method: method, MaxIterations: iterations}, realizations)
				if err != nil {
					return "", err
				}
				pair[m].curves = append(pair[m].curves, curve{fmt.Sprint("rank ", rank), 1, t.errors})
				ends = append(ends, t)
			}
			fmt.Fprintf(&table, "| %g | %d | %.2f | %.2f | %.3g | %.3g |\n", variance, rank, paperRestarts[variance][i], ends[0].restarts, ends[0].final, ends[1].final)
		}
		panels = append(panels, pair...)
	}
	// An iteration's own estimate of the error is rounding below this.
	const floor = 1e-8
	return table.String(), savePlot(filepath.Join(dir, "paper-ranks.png"), "mean relative error", floor, panels)
}
