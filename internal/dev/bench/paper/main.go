// Command paper repeats the experiments of §VI of Liavas and Sidiropoulos (arXiv 1409.2383) with both
// methods, through ntf.Factorize. It prints Markdown tables and writes plots.
//
//	go run ./internal/dev/bench/paper --realizations 10 --plots docs
package main

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/spf13/pflag"

	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/ntf"
)

var methods = []string{ntf.ADMoM, ntf.AOADMM}

// untilConverged stands for the paper's endless restarts.
const untilConverged = 100

// asInThePaper gives ADMoM the paper's constants in every start, which naming one of them does.
func asInThePaper(opts ntf.Options) ntf.Options {
	if opts.Method == ntf.ADMoM {
		opts.Starts = untilConverged
		opts.Penalty = 1
	}
	return opts
}

// seedFor keeps the restarts of two realizations apart.
func seedFor(realization int) uint64 { return uint64(realization * untilConverged) }

func generate(data synth.Config, realization int) (x *ntf.Tensor, noiseLevel float64, err error) {
	data.Seed = uint64(realization)
	values, noiseLevel := synth.Dense(data)
	x, err = ntf.NewDense(data.Shape, values)
	return x, noiseLevel, err
}

func main() {
	realizations := pflag.Int("realizations", 10, "random tensors a scenario")
	plots := pflag.String("plots", ".", "the folder for the plots")
	only := pflag.StringSlice("experiments", []string{"tables", "ranks", "simplex"}, "what to run")
	tabled := pflag.StringSlice("methods", methods, "those in the tables")
	pflag.Parse()
	ctx := context.Background()
	for _, experiment := range []struct {
		name string
		run  func() (string, error)
	}{
		{"simplex", func() (string, error) { return reportSimplex(ctx, *realizations, *plots) }},
		{"ranks", func() (string, error) { return reportRanks(ctx, *realizations, *plots) }},
		{"tables", func() (string, error) { return reportTables(ctx, *realizations, *tabled) }},
	} {
		if !slices.Contains(*only, experiment.name) {
			continue
		}
		table, err := experiment.run()
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(table)
	}
}
