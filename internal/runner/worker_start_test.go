package runner_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/container/tools"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/artifact"
	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
	"google.golang.org/grpc"

	"github.com/meshntf/meshntf/internal/dev/runnertest"
	"github.com/meshntf/meshntf/internal/runner"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// beamPool stands in for Beam's `boot --worker_pool`, but on loopback. It promises a worker at once,
// then fetches the job's program and runs a copy. If that fails, it tells the runner nothing.
type beamPool struct {
	fnpb.UnimplementedBeamFnExternalWorkerPoolServer
	t       *testing.T
	dir     string
	running sync.WaitGroup
	boots   sync.Map // by worker id, what kills its boot program
	copies  sync.Map // the folders of the copies
}

func useBeamPool(t *testing.T, cfg *runner.Config) *beamPool {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("only a program for Linux is sent to a pool")
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	pool := &beamPool{t: t, dir: t.TempDir()}
	server := grpc.NewServer(grpc.WaitForHandlers(true))
	fnpb.RegisterBeamFnExternalWorkerPoolServer(server, pool)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() {
		server.Stop()
		for dir := range pool.copies.Range {
			must(t, os.RemoveAll(dir.(string)))
		}
	})
	cfg.EnvironmentType, cfg.EnvironmentConfig = "external", listener.Addr().String()
	return pool
}

func (p *beamPool) StartWorker(_ context.Context, request *fnpb.StartWorkerRequest) (*fnpb.StartWorkerResponse, error) {
	ctx, kill := context.WithCancel(p.t.Context())
	p.boots.Store(request.GetWorkerId(), kill)
	p.running.Go(func() { _ = p.boot(ctx, request) })
	return &fnpb.StartWorkerResponse{}, nil
}

func (p *beamPool) StopWorker(_ context.Context, request *fnpb.StopWorkerRequest) (*fnpb.StopWorkerResponse, error) {
	if kill, ok := p.boots.Load(request.GetWorkerId()); ok {
		kill.(context.CancelFunc)()
	}
	return &fnpb.StopWorkerResponse{}, nil
}

// boot returns when the worker has ended. A shell plays the boot program, which is all that the end of ctx kills.
func (p *beamPool) boot(ctx context.Context, request *fnpb.StartWorkerRequest) error {
	dir, err := os.MkdirTemp("/tmp", "bin*")
	if err != nil {
		return err
	}
	p.copies.Store(dir, nil)
	ctx = grpcx.WriteWorkerID(ctx, request.GetWorkerId())
	info, err := tools.ProvisionInfo(ctx, request.GetProvisionEndpoint().GetUrl())
	if err != nil {
		return err
	}
	files, err := artifact.Materialize(ctx, request.GetArtifactEndpoint().GetUrl(), info.GetDependencies(), info.GetRetrievalToken(), dir)
	if err != nil || len(files) != 1 {
		return errors.Join(err, fmt.Errorf("%d artifacts staged", len(files)))
	}
	name, _ := artifact.MustExtractFilePayload(files[0])
	program := filepath.Join(dir, "worker")
	optionsFile := filepath.Join(p.dir, "options.json")
	options, err := tools.ProtoToJSON(info.GetPipelineOptions())
	err = errors.Join(err, os.Rename(filepath.Join(dir, name), program), os.Chmod(program, 0o700), os.WriteFile(optionsFile, []byte(options), 0o600))
	if err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, "sh", "-c", `"$@"; exit`, "boot", program, "--worker=true", "--id="+request.GetWorkerId(),
		"--logging_endpoint="+request.GetLoggingEndpoint().GetUrl(), "--control_endpoint="+request.GetControlEndpoint().GetUrl())
	cmd.Env = append(os.Environ(), "BEAM_GO_WORKER_POOL_ID=1", "PIPELINE_OPTIONS_FILE="+optionsFile)
	_, err = cmd.Output() // which waits for all that hold the pipe
	return err
}

func TestClusterWithBeamsWorkerPool(t *testing.T) {
	cfg := runnertest.StartCluster(t).Config
	cfg.Parallelism = min(cfg.Parallelism, 1) // such a pool serves one task manager
	pool := useBeamPool(t, &cfg)
	if runSum(t, cfg, t.TempDir()) == os.Getpid() {
		t.Error("ran in the launcher")
	}
	var ended atomic.Bool
	go func() {
		pool.running.Wait()
		ended.Store(true)
	}()
	await(t, "the workers to end", ended.Load)
	for dir := range pool.copies.Range {
		if _, err := os.Stat(dir.(string)); err == nil {
			t.Errorf("%s was left behind", dir)
		}
	}
}

func TestClusterWhoseWorkersCannotStart(t *testing.T) {
	runnertest.RequireTaskManagers(t)
	flink := runnertest.StartCluster(t).Config
	rest := flink.FlinkREST
	flink.FlinkREST = ""
	flink.Parallelism = 1
	for want, change := range map[string]func(*testing.T, *runner.Config){
		"cannot reach a worker pool": func(t *testing.T, c *runner.Config) {
			c.EnvironmentType, c.EnvironmentConfig = "external", unusedAddress(t)
		},
		"must be this program on every task manager": func(t *testing.T, c *runner.Config) {
			c.EnvironmentConfig = filepath.Join(t.TempDir(), "absent")
		},
		"none connected to Flink": func(t *testing.T, c *runner.Config) {
			runner.Shorten(t, runner.WorkerStartLimit, time.Second)
			useBeamPool(t, c)
			c.WorkerBinary = linuxProgram(t)
		},
		"is Flink's REST API": func(_ *testing.T, c *runner.Config) { c.Endpoint = strings.TrimPrefix(rest, "http://") },
	} {
		t.Run(want, func(t *testing.T) {
			cfg := flink
			change(t, &cfg)
			_, err := runner.Run(t.Context(), cfg, "job", trouble(&troubleFn{}))
			wantText(t, err, want)
			if errors.Is(err, runner.ErrStillRunning) || errors.Is(err, runner.ErrWorkerLost) {
				t.Errorf("the job was left, or would be repeated: %v", err)
			}
		})
	}
}

func TestFlinksAPIIsNotAJobService(t *testing.T) {
	flink := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, `{"flink-version": "1.20.3"}`) }))
	defer flink.Close()
	_, err := runner.Run(t.Context(), runner.Config{Name: "flink", Endpoint: flink.Listener.Addr().String()}, "job", trouble(&troubleFn{}))
	wantText(t, err, "is Flink's REST API")
	if !errors.Is(err, fault.ErrInvalid) {
		t.Errorf("%v is not marked as invalid settings", err)
	}
}

func TestOnlyATaskThatWaitsForItsWorkerIsGivenUp(t *testing.T) {
	runner.Shorten(t, runner.ProbeInterval, time.Millisecond/2)
	runner.Shorten(t, runner.WorkerStartLimit, 5*time.Millisecond)
	const now, enoughListings = 100_000, 30
	for name, test := range map[string]struct {
		tasks     string // NUMBER is that of the listing
		lastHeard int
		givenUp   bool
	}{
		"no worker":      {`"initializing": 1, "finished": 3`, now, true},
		"no slot":        {`"scheduled": 2`, now, false},
		"a slow stage":   {`"running": 2`, now, false},
		"many stages":    {`"initializing": 1, "finished": NUMBER`, now, false},
		"a host cut off": {`"initializing": 1`, now - 40_000, false},
	} {
		server := &jobServer{state: jobpb.JobState_RUNNING, namesFlink: true}
		var listings, cancellations atomic.Int32
		rest := http.NewServeMux()
		rest.HandleFunc("GET /jobs/overview", func(w http.ResponseWriter, _ *http.Request) {
			number := listings.Add(1)
			if number == enoughListings {
				server.interrupt()
			}
			fmt.Fprintf(w, `{"jobs": [{"jid": "ours", "name": "job", "state": "RUNNING", "start-time": 1, "duration": %d, "tasks": {%s}}]}`,
				now, strings.ReplaceAll(test.tasks, "NUMBER", fmt.Sprint(number)))
		})
		rest.HandleFunc("GET /taskmanagers", func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprintf(w, `{"taskmanagers": [{"timeSinceLastHeartbeat": %d}]}`, test.lastHeard)
		})
		rest.HandleFunc("PATCH /jobs/ours", func(http.ResponseWriter, *http.Request) { cancellations.Add(1) })
		err := server.run(t, rest)
		givenUp := strings.Contains(fmt.Sprint(err), "a worker could not start")
		if givenUp != test.givenUp || errors.Is(err, context.Canceled) == givenUp || cancellations.Load() != 1 {
			t.Errorf("%s: %v, after %d cancellations", name, err, cancellations.Load())
		}
	}
}
