package main

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
)

// plantedSimplex returns a model in which each row of the last factor sums to one.
func plantedSimplex(realization, rank int, shape []int) *ntf.Model {
	m := fixture.Planted(uint64(realization), rank, shape...)
	for i := range shape[2] {
		row := m.Factors[2].RawRowView(i)
		floats.Scale(1/floats.Sum(row), row)
	}
	return m
}

// factorErrors returns each factor's relative error, after the best pairing and scaling of columns.
func factorErrors(planted, fitted *ntf.Model) ([]float64, error) {
	match, err := ntf.FactorMatchScore(planted, fitted)
	errors := make([]float64, len(planted.Factors))
	for mode, factor := range planted.Factors {
		for _, pair := range match.Pairs {
			want := mat.Col(nil, pair.A, factor)
			got := mat.Col(nil, pair.B, fitted.Factors[mode])
			size := floats.Dot(got, got)
			if size > 0 {
				floats.AddScaled(want, -floats.Dot(want, got)/size, got)
			}
			errors[mode] = math.Hypot(errors[mode], floats.Norm(want, 2)/factor.Norm(2))
		}
	}
	return errors, err
}

// fitSimplex returns, for each mode, the mean factor error after every stride-th iteration.
func fitSimplex(ctx context.Context, shape []int, opts ntf.Options, stride, realizations int) ([][]float64, error) {
	means := make([][]float64, len(shape))
	for mode := range means {
		means[mode] = make([]float64, opts.MaxIterations/stride)
	}
	opts.Constraints = []string{"3=row-simplex"}
	for realization := range realizations {
		planted := plantedSimplex(realization, opts.Rank, shape)
		x, err := ntf.NewDense(shape, fixture.Of(planted).Values)
		if err != nil {
			return nil, err
		}
		opts.Seed = seedFor(realization)
		endless, _, err := goodStart(ctx, x, opts)
		if err != nil {
			return nil, err
		}
		// A fit shows its factors only at the end, but repeats itself exactly.
		for point := range means[0] {
			endless.MaxIterations = (point + 1) * stride
			result, err := ntf.Factorize(ctx, x, endless)
			if err != nil {
				return nil, err
			}
			errors, err := factorErrors(planted, result.Model)
			if err != nil {
				return nil, err
			}
			for mode, e := range errors {
				means[mode][point] += e / float64(realizations)
			}
		}
	}
	return means, nil
}

func reportSimplex(ctx context.Context, realizations int, dir string) (string, error) {
	const stride, iterations, goal = 100, 1500, 1e-8
	var table strings.Builder
	fmt.Fprintf(&table, "| Method | Factor | Under %g by iteration | Error after %d |\n|---|---|--:|--:|\n", goal, iterations)
	var panels []panel
	for _, method := range methods {
		means, err := fitSimplex(ctx, []int{100, 100, 50}, ntf.Options{Rank: 5, Method: method, MaxIterations: iterations}, stride, realizations)
		if err != nil {
			return "", err
		}
		p := panel{title: method}
		for mode, errors := range means {
			name := string(rune('A' + mode))
			reached := "never"
			at := slices.IndexFunc(errors, func(e float64) bool { return e < goal })
			if at >= 0 {
				reached = fmt.Sprint((at + 1) * stride)
			}
			p.curves = append(p.curves, curve{name, stride, errors})
			fmt.Fprintf(&table, "| %s | %s | %s | %.2g |\n", method, name, reached, errors[len(errors)-1])
		}
		panels = append(panels, p)
	}
	return table.String(), savePlot(filepath.Join(dir, "paper-simplex.png"), "mean factor error", 1e-16, panels)
}
