// Package runner runs one Beam job to its end on the direct runner, Prism,
// Flink or Dataflow.
//
// It submits jobs through Beam's libraries but not through beam.Run, whose
// runners take their settings from global flags, report a cancelled job as a
// success, and leave a remote job running when the context ends.
package runner

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/graphx"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"google.golang.org/protobuf/proto"

	"github.com/meshntf/meshntf/internal/graph/counters"
)

// Namespace is the namespace of the Beam counters that Run returns.
const Namespace = counters.Namespace

// MaxGraphBytes is the size of the largest graph that Dataflow accepts.
const MaxGraphBytes = 10_000_000

// Counters holds a job's user counters in Namespace by name, summed over steps.
type Counters = map[string]int64

// Run executes p and waits for it. A job that ends in any state but success is
// an error. If ctx ends, Run cancels the job and its error matches ctx's, and
// also ErrStillRunning if the job could not be stopped. Of a DoFn's error only
// the text survives.
//
// On Dataflow, Run waits for a running job of the same name and starts none, so
// jobName must identify the work: the output, the settings and the round.
func Run(ctx context.Context, cfg Config, jobName string, p *beam.Pipeline) (Counters, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	if ctx.Err() != nil {
		return nil, interrupted(ctx, nil)
	}
	initBeam()
	ctx, stopLog := withJobLog(ctx, cfg.Log)
	defer stopLog()

	var counters Counters
	var err error
	switch cfg.Chosen() {
	case direct:
		counters, err = runDirect(ctx, p)
	case dataflow:
		counters, err = runDataflow(ctx, cfg, validJobName(jobName), p)
	default:
		counters, err = runPortable(ctx, cfg, validJobName(jobName), p)
	}
	if ctx.Err() != nil {
		return nil, interrupted(ctx, err)
	}
	return counters, err
}

// interrupted is the error for an ended ctx. It keeps jobErr only if the job may still be running.
func interrupted(ctx context.Context, jobErr error) error {
	err := context.Cause(ctx)
	if !errors.Is(err, ctx.Err()) {
		err = fmt.Errorf("%w: %w", ctx.Err(), err)
	}
	if errors.Is(jobErr, ErrStillRunning) {
		return fmt.Errorf("%w; %w", err, jobErr)
	}
	return err
}

// GraphSize returns the size in bytes of p as it is sent to a runner.
func GraphSize(p *beam.Pipeline) (int, error) {
	initBeam()
	graph, err := marshal(p, graphx.URNEnvDocker, defaultDataflowImage)
	if err != nil {
		return 0, err
	}
	return proto.Size(graph), nil
}

func marshal(p *beam.Pipeline, environmentURN, environmentConfig string) (*pipepb.Pipeline, error) {
	edges, _, err := p.Build()
	if err != nil {
		return nil, fmt.Errorf("invalid pipeline: %w", err)
	}
	environment, err := graphx.CreateEnvironment(context.Background(), environmentURN,
		func(context.Context) string { return environmentConfig })
	if err != nil {
		return nil, err
	}
	graph, err := graphx.Marshal(edges, &graphx.Options{Environment: environment})
	if err != nil {
		return nil, fmt.Errorf("encode the pipeline: %w", err)
	}
	return graph, nil
}

// maxJobName is the limit of a Compute Engine label, which Dataflow makes of the name.
const maxJobName = 63

var (
	jobNameForm  = regexp.MustCompile(`^[a-z]([-a-z0-9]*[a-z0-9])?$`)
	notInJobName = regexp.MustCompile(`[^a-z0-9]+`)
)

// validJobName returns name if every runner accepts it. Otherwise it cleans the
// name and appends a hash, so that different names stay different.
func validJobName(name string) string {
	if len(name) <= maxJobName && jobNameForm.MatchString(name) {
		return name
	}
	sum := sha256.Sum256([]byte(name))
	suffix := fmt.Sprintf("-%x", sum[:6])
	clean := strings.Trim(notInJobName.ReplaceAllString(strings.ToLower(name), "-"), "-")
	if !jobNameForm.MatchString(clean) {
		clean = "job-" + clean
	}
	return strings.TrimRight(clean[:min(len(clean), maxJobName-len(suffix))], "-") + suffix
}
