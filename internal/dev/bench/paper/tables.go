package main

import (
	"context"
	"fmt"
	"log"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
	"github.com/meshntf/meshntf/ntf"
)

// scenario is a row of Table I or II, with the paper's figures for ADMoM.
type scenario struct {
	shape                             []int
	rank                              int
	variance, tolerance               float64
	paperError, paperTime, paperStdev float64
}

func scenarios() []scenario {
	long := []int{3000, 50, 50}
	flat := []int{400, 400, 50}
	cube := []int{200, 200, 200}
	return []scenario{
		{long, 3, 1e-2, 1e-4, 0.2156, 7.1806, 3.8647},
		{long, 3, 1e-4, 1e-4, 0.0221, 7.5098, 4.2499},
		{long, 30, 1e-2, 1e-4, 0.0260, 110.4128, 91.4882},
		{long, 30, 1e-4, 1e-4, 0.0026, 148.5052, 149.0542},
		{flat, 3, 1e-2, 1e-4, 0.2175, 8.0710, 4.4952},
		{flat, 3, 1e-4, 1e-4, 0.0222, 8.3614, 3.1833},
		{flat, 30, 1e-2, 1e-4, 0.0260, 106.1362, 76.5743},
		{flat, 30, 1e-4, 1e-4, 0.0026, 94.5734, 88.1671},
		{cube, 5, 1e-2, 1e-4, 0.1400, 12.5190, 2.1334},
		{cube, 5, 1e-4, 1e-4, 0.0143, 12.6184, 2.1616},
		{cube, 30, 1e-2, 1e-4, 0.0260, 33.9268, 12.2687},
		{cube, 30, 1e-4, 1e-4, 0.0026, 32.1670, 10.0182},
		{[]int{10000, 50, 50}, 10, 1e-2, 1e-3, 0.0751, 30.6460, 16.5823},
	}
}

// measurements have a value a realization. Excess is the error over the noise level, less one.
type measurements struct{ errors, excess, seconds, iterations, restarts []float64 }

func (s scenario) run(ctx context.Context, realizations int, methods []string) (map[string]*measurements, error) {
	all := map[string]*measurements{ntf.ADMoM: {}, ntf.AOADMM: {}}
	for realization := range realizations {
		x, noiseLevel, err := generate(synth.Config{Shape: s.shape, Rank: s.rank, NoiseVariance: s.variance}, realization)
		if err != nil {
			return nil, err
		}
		for _, method := range methods {
			opts := asInThePaper(ntf.Options{Rank: s.rank, Method: method, Seed: seedFor(realization)})
			if method == ntf.ADMoM {
				opts.Tolerance = s.tolerance
			}
			began := time.Now()
			result, err := ntf.Factorize(ctx, x, opts)
			if err != nil {
				return nil, err
			}
			all[method].add(result, noiseLevel, time.Since(began))
		}
	}
	return all, nil
}

func (m *measurements) add(r *ntf.Result, noiseLevel float64, took time.Duration) {
	iterations := 0
	for _, start := range r.Starts {
		iterations += start.Iterations
	}
	m.errors = append(m.errors, r.RelativeError)
	m.excess = append(m.excess, r.RelativeError/noiseLevel-1)
	m.seconds = append(m.seconds, took.Seconds())
	m.iterations = append(m.iterations, float64(iterations))
	m.restarts = append(m.restarts, float64(len(r.Starts)-1))
}

func spread(format string, values []float64) string {
	mean, deviation := stat.MeanStdDev(values, nil)
	return fmt.Sprintf(format+" ± "+format, mean, deviation)
}

func reportTables(ctx context.Context, realizations int, methods []string) (string, error) {
	var table strings.Builder
	table.WriteString("| Shape | F | σ² | Method | Error | Over the noise level | Seconds | Spread | Iterations | Restarts |\n|---|--:|--:|---|--:|--:|--:|--:|--:|--:|\n")
	for _, s := range scenarios() {
		all, err := s.run(ctx, realizations, methods)
		if err != nil {
			return "", err
		}
		rows := fmt.Sprintf("| %s | %d | %g | paper | %.4f | | %.1f ± %.1f | %.0f%% | | |\n",
			mesh.Format(s.shape), s.rank, s.variance, s.paperError, s.paperTime, s.paperStdev, 100*s.paperStdev/s.paperTime)
		for _, method := range methods {
			m := all[method]
			rows += fmt.Sprintf("| | | | %s | %.4f | %+.2f%% to %+.2f%% | %s | %.0f%% | %s | %s |\n",
				method, stat.Mean(m.errors, nil), 100*slices.Min(m.excess), 100*slices.Max(m.excess), spread("%.2f", m.seconds),
				100*stat.StdDev(m.seconds, nil)/stat.Mean(m.seconds, nil), spread("%.0f", m.iterations), spread("%.1f", m.restarts))
		}
		log.Print("\n", rows)
		table.WriteString(rows)
	}
	return table.String(), nil
}
