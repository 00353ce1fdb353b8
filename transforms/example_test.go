package transforms_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/direct" //nolint:staticcheck // deprecated, but it opens no port

	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/transforms"
)

func show(f transforms.Fitted) { fmt.Printf("%s, weight %.2f\n", f.Status, f.Model().Weights[0]) }

func init() { register.Function1x0(show) }

func Example() {
	dir, err := os.MkdirTemp("", "blocks")
	if err != nil {
		log.Fatal(err)
	}
	const iterations = 20
	plan, err := transforms.NewPlan(transforms.Params{
		Shape: []int{2, 2}, Mesh: []int{2, 1}, BlockDir: dir,
		Options: ntf.Options{Rank: 1, MaxIterations: iterations},
	})
	if err != nil {
		log.Fatal(err)
	}

	p, s := beam.NewPipelineWithRoot()
	chunks := beam.Create(s, transforms.Chunk{Indices: [][]int{{0, 0, 1, 1}, {0, 1, 0, 1}}, Values: []float64{3, 4, 6, 8}})
	state := transforms.Start(s, plan, transforms.KeyByCell(s, plan, chunks))
	beam.ParDo0(s, show, transforms.Models(s, plan, transforms.Iterate(s, plan, iterations, state)))

	_, err = direct.Execute(context.Background(), p)
	if err := errors.Join(err, os.RemoveAll(dir)); err != nil {
		log.Fatal(err)
	}
	// Output: converged, weight 11.18
}
