package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
)

func ExampleFit() {
	pipeline.Init() // first in main
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	summary, err := pipeline.Fit(context.Background(), pipeline.Config{
		Inputs:  []string{"../testdata/bike-rentals.csv"},
		Options: ntf.Options{Rank: 3},
		Output:  dir,
	})
	if err := errors.Join(err, os.RemoveAll(dir)); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %v: %s with error %.2f\n", summary.ModeNames, summary.Shape, summary.Status, summary.RelativeError)
	// Output: [station date hour] [12 21 19]: converged with error 0.18
}
