package runner

import (
	"cmp"
	"context"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/metrics"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/exec"
	beamdirect "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/direct" //nolint:staticcheck // deprecated, but the only runner that encodes nothing
)

// runDirect is Beam's direct.Execute without its printing of the whole pipeline and plan.
func runDirect(ctx context.Context, p *beam.Pipeline) (Counters, error) {
	edges, _, err := p.Build()
	if err != nil {
		return nil, fmt.Errorf("invalid pipeline: %w", err)
	}
	plan, err := beamdirect.Compile(edges)
	if err != nil {
		return nil, fmt.Errorf("compile the pipeline: %w", err)
	}
	ctx = withSharedCounters(ctx)
	err = plan.Execute(ctx, "", exec.DataContext{})
	teardownErr := plan.Down(ctx)
	if err := cmp.Or(err, teardownErr); err != nil {
		return nil, jobFailure(ctx, err.Error())
	}
	counters := Counters{}
	extractor := metrics.Extractor{SumInt64: func(labels metrics.Labels, value int64) {
		if labels.Namespace() == Namespace {
			counters[labels.Name()] += value
		}
	}}
	return counters, extractor.ExtractFrom(metrics.GetStore(ctx))
}

// withSharedCounters gives all steps one set of counters. The direct runner
// names a step after its DoFn and reports only the first step of each name,
// which would drop every iteration but one. Steps inherit the set of an
// enclosing step, if Beam does not recognise that context as its own.
func withSharedCounters(ctx context.Context) context.Context {
	enclosing := metrics.SetPTransformID(metrics.SetBundleID(ctx, direct), "all steps")
	return metrics.SetBundleID(struct{ context.Context }{enclosing}, direct)
}
