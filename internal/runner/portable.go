package runner

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/apache/beam/sdks/v2/go/container/tools"
	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/graphx"
	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/runnerlib"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/meshntf/meshntf/internal/runner/prismd"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

var inProcessPrism = sync.OnceValues(prismd.Start)

// runPortable runs a job through Beam's job service API, which Prism and Flink share.
func runPortable(ctx context.Context, cfg Config, name string, p *beam.Pipeline) (Counters, error) {
	binary, err := cfg.workerBinary()
	if err != nil {
		return nil, err
	}
	graph, err := portableGraph(cfg, p, binary)
	if err != nil {
		return nil, err
	}
	endpoint := cfg.Endpoint
	if endpoint == "" {
		if endpoint, err = inProcessPrism(); err != nil {
			return nil, err
		}
	}
	conn, err := grpc.NewClient("passthrough:///"+endpoint, grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)))
	if err != nil {
		return nil, err
	}
	defer conn.Close()

	job := &portableJob{service: jobpb.NewJobServiceClient(conn), name: name}
	if err := job.submit(ctx, cfg, graph, binary); err != nil {
		if status.Code(err) == codes.Unavailable {
			return nil, fmt.Errorf("no job service answers at --endpoint %s: %w", endpoint, err)
		}
		return nil, fmt.Errorf("submit job %s: %w", name, err)
	}
	err = job.wait(ctx)
	if ctx.Err() != nil {
		return nil, job.cancel(ctx, cfg)
	}
	if err != nil {
		return nil, err
	}
	return job.counters(ctx), nil
}

func portableGraph(cfg Config, p *beam.Pipeline, binary string) (graph *pipepb.Pipeline, err error) {
	urn, config := graphx.URNEnvExternal, cfg.EnvironmentConfig
	switch cfg.environment() {
	case loopback:
		if config, err = loopbackPool(); err != nil {
			return nil, err
		}
	case process:
		urn, config = graphx.URNEnvProcess, cfg.processConfig()
	case docker:
		urn, config = graphx.URNEnvDocker, cmp.Or(config, core.DefaultDockerImage)
	}
	if graph, err = marshal(p, urn, config); err != nil {
		return nil, err
	}
	for _, environment := range graph.GetComponents().GetEnvironments() {
		if binary == "" {
			environment.Dependencies = nil
		}
		if urn == graphx.URNEnvExternal {
			environment.Payload, err = proto.Marshal(&pipepb.ExternalPayload{
				Endpoint: &pipepb.ApiServiceDescriptor{Url: config},
				Params:   map[string]string{versionParam: version()},
			})
			if err != nil {
				return nil, err
			}
		}
	}
	if binary != "" {
		err = runnerlib.UpdateGoEnvironmentWorker(binary, graph)
	}
	return graph, err
}

func (j *portableJob) submit(ctx context.Context, cfg Config, graph *pipepb.Pipeline, binary string) error {
	options, err := j.options(ctx, cfg)
	if err != nil {
		return err
	}
	prepared, err := j.service.Prepare(ctx, &jobpb.PrepareJobRequest{Pipeline: graph, PipelineOptions: options, JobName: j.name})
	if err != nil {
		return err
	}
	token, err := runnerlib.Stage(ctx, prepared.GetPreparationId(),
		prepared.GetArtifactStagingEndpoint().GetUrl(), binary, prepared.GetStagingSessionToken())
	if err != nil {
		return err
	}
	// An interrupt must not lose the id of a job that has started.
	ctx, stop := withGrace(ctx)
	defer stop()
	started, err := j.service.Run(ctx, &jobpb.RunJobRequest{PreparationId: prepared.GetPreparationId(), RetrievalToken: token})
	j.id = started.GetJobId()
	return err
}

func (j *portableJob) options(ctx context.Context, cfg Config) (*structpb.Struct, error) {
	flags, err := parsePortableFlags(cfg)
	if err != nil {
		return nil, err
	}
	if err := j.checkOptionNames(ctx, flags.flink); err != nil {
		return nil, err
	}
	options := map[string]any{}
	set := func(name string, value any) { options["beam:option:"+name+":v1"] = value }
	set("go_options", workerOptions())
	set("app_name", j.name)
	set("experiments", flags.experiments)
	if cfg.name() == flink {
		set("job_name", j.name)
		set("parallelism", cmp.Or(cfg.Parallelism, -1))
		for _, values := range []map[string]string{flinkDefaults, flags.flink} {
			for name, value := range values {
				set(name, value)
			}
		}
	}
	return tools.OptionsToProto(options)
}

// checkOptionNames is needed because the job server ignores an option that it does not know.
func (j *portableJob) checkOptionNames(ctx context.Context, options map[string]string) error {
	if len(options) == 0 {
		return nil
	}
	described, err := j.service.DescribePipelineOptions(ctx, &jobpb.DescribePipelineOptionsRequest{})
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(options)) {
		if !slices.ContainsFunc(described.GetOptions(), func(o *jobpb.PipelineOptionDescriptor) bool { return o.GetName() == name }) {
			return fault.Invalidf("--beam-flag %s: the job server has no such option", name)
		}
	}
	return nil
}
