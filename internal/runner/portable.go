package runner

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"math"
	"net"
	"slices"

	"github.com/apache/beam/sdks/v2/go/container/tools"
	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/graphx"
	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/runnerlib"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/sys/machine"
)

// runPortable runs a job through Beam's job service API, which Prism and Flink share.
func runPortable(ctx context.Context, cfg Config, name string, p *beam.Pipeline) (Counters, error) {
	token := rand.Text() // tells a pool which job a worker belongs to
	if cfg.environment() != loopback {
		return runAtService(ctx, cfg, name, token, p)
	}
	if cfg.Remote() { // the runner is another process on this host
		stopSharing := machine.Share()
		defer stopSharing()
	}
	installFilter()
	defer removeFilter()
	pool, err := loopbackPool()
	if err != nil {
		return nil, err
	}
	cfg.EnvironmentConfig = pool.address()
	counters, err := runAtService(ctx, cfg, name, token, p)
	// Flink would keep the workers for a while, and they would log after the filter is gone.
	pool.stopJob(token, err == nil && ctx.Err() == nil)
	return counters, err
}

func runAtService(ctx context.Context, cfg Config, name, token string, p *beam.Pipeline) (Counters, error) {
	binary, err := cfg.workerBinary()
	if err != nil {
		return nil, err
	}
	if cfg.WorkerBinary == "" && cfg.environment() == external && isOwnPool(ctx, cfg) {
		binary = ""
	}
	graph, err := portableGraph(cfg, p, binary, token)
	if err != nil {
		return nil, err
	}
	endpoint := cfg.Endpoint
	if endpoint == "" {
		endpoint, err = inProcessPrism()
	}
	if err != nil {
		return nil, err
	}
	service, err := dial(endpoint)
	if err != nil {
		return nil, err
	}
	defer service.Close()
	job := &portableJob{service: jobpb.NewJobServiceClient(service), name: name}

	watch := func(context.Context) error { return nil } // a goroutine always starts, and an image may take any time to pull
	switch {
	case !cfg.Remote():
	case cfg.Chosen() == prism && cfg.usesPool():
		pool, err := dial(cfg.EnvironmentConfig)
		if err != nil {
			return nil, err
		}
		defer pool.Close()
		gone := poolProbe(ctx, pool, token)
		watch = func(ctx context.Context) error { return job.awaitLoss(ctx, gone) }
	case cfg.Chosen() == prism:
		watch = func(ctx context.Context) error { return job.awaitLoss(ctx, job.prismProbe(service)) }
	case cfg.environment() == process || cfg.environment() == external:
		watch = func(ctx context.Context) error { return job.awaitAbsentWorker(ctx, cfg) }
	}

	err = job.submit(ctx, cfg, graph, binary)
	if err == nil {
		err = job.waitOrCancel(ctx, cfg, watch)
	}
	if cfg.Chosen() == prism && cfg.environment() == external && status.Code(err) == codes.Unavailable && errors.Is(err, ErrStillRunning) {
		return nil, fault.Errorf("%w; Prism exits if it cannot reach a worker pool at {Runner.EnvironmentConfig} %s", err, cfg.EnvironmentConfig)
	}
	if err != nil || ctx.Err() != nil {
		return nil, err
	}
	return job.counters(ctx), nil
}

func dial(address string) (*grpc.ClientConn, error) {
	return grpc.NewClient("passthrough:///"+address, grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)))
}

// seenFromHere translates an address that the job service at endpoint gave, in which localhost is its own machine.
func seenFromHere(address, endpoint string) string {
	serviceHost, isAddress := hostOf(endpoint)
	host, port, err := net.SplitHostPort(address)
	isOwn := host == "" || isLoopback(host) || net.ParseIP(host).IsUnspecified()
	if !isAddress || err != nil || !isOwn {
		return address
	}
	return net.JoinHostPort(serviceHost, port)
}

// portableGraph encodes p with the way its workers start.
func portableGraph(cfg Config, p *beam.Pipeline, binary, token string) (*pipepb.Pipeline, error) {
	urn, config := graphx.URNEnvExternal, cfg.EnvironmentConfig
	switch cfg.environment() {
	case process:
		urn, config = graphx.URNEnvProcess, cfg.processConfig()
	case docker:
		urn, config = graphx.URNEnvDocker, cmp.Or(config, core.DefaultDockerImage)
	}
	graph, err := marshal(p, urn, config)
	if err != nil {
		return nil, err
	}
	for _, environment := range graph.GetComponents().GetEnvironments() {
		if binary == "" {
			environment.Dependencies = nil
		}
		if cfg.usesPool() {
			environment.Payload, err = proto.Marshal(&pipepb.ExternalPayload{
				Endpoint: &pipepb.ApiServiceDescriptor{Url: config},
				Params:   map[string]string{versionParam: version(), jobParam: token},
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
	request, err := j.prepare(ctx, cfg, graph, binary)
	switch {
	case status.Code(err) == codes.Unavailable && isFlinkAPI(ctx, cfg.Endpoint):
		return fault.Invalidf("{Runner.Endpoint} %s is Flink's REST API; give the host:port of Beam's Flink job server, whose default port is 8099", cfg.Endpoint)
	case status.Code(err) == codes.Unavailable:
		return fault.Errorf("no job service answers at {Runner.Endpoint} %s: %w", cfg.Endpoint, err)
	case err != nil:
		return fmt.Errorf("submit job %s: %w", j.name, err)
	case ctx.Err() != nil:
		return ctx.Err()
	}
	// An interrupt must not lose the id of a job that has started.
	ctx, stop := withGrace(ctx)
	defer stop()
	started, err := j.service.Run(ctx, request)
	switch status.Code(err) {
	case codes.OK:
		j.id = started.GetJobId()
		return nil
	case codes.Canceled, codes.DeadlineExceeded, codes.Unavailable:
		return fmt.Errorf("job %s %w: the request to start it got no answer: %w", j.name, ErrStillRunning, err)
	}
	return fmt.Errorf("submit job %s: %w", j.name, err)
}

// prepare sends the graph and the worker, which starts nothing, and returns the request that starts the job.
func (j *portableJob) prepare(ctx context.Context, cfg Config, graph *pipepb.Pipeline, binary string) (*jobpb.RunJobRequest, error) {
	options, err := j.options(ctx, cfg)
	if err != nil {
		return nil, err
	}
	prepared, err := j.service.Prepare(ctx, &jobpb.PrepareJobRequest{Pipeline: graph, PipelineOptions: options, JobName: j.name})
	if err != nil {
		return nil, err
	}
	stagingAddress := seenFromHere(prepared.GetArtifactStagingEndpoint().GetUrl(), cfg.Endpoint)
	staging, err := dial(stagingAddress)
	if err != nil {
		return nil, err
	}
	defer staging.Close()
	id := prepared.GetPreparationId()
	session := prepared.GetStagingSessionToken()
	if err := runnerlib.StageViaPortableAPI(grpcx.WriteWorkerID(ctx, id), staging, binary, session); err != nil {
		return nil, fmt.Errorf("stage files at %s: %w", stagingAddress, err)
	}
	return &jobpb.RunJobRequest{PreparationId: id, RetrievalToken: session}, nil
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
	if cfg.Chosen() == flink {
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
			return fault.Invalidf("{Runner.BeamFlags} %s: the job server has no such option", name)
		}
	}
	return nil
}
