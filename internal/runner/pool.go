package runner

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime/debug"
	"sync"
	"time"

	beamlog "github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"github.com/googleapis/gax-go/v2"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// ServeWorkers is the worker pool of the external environment. It listens on
// addr until ctx ends, and starts this program once for each worker that the
// runner asks for. The program must call Init.
func ServeWorkers(ctx context.Context, addr string) error {
	if _, ok := hostOf(addr); !ok {
		return fault.Invalidf("the worker pool's address %q is not host:port, such as localhost:50000", addr)
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", addr)
	if err != nil {
		return err
	}
	p := newPool(listener, func(ctx context.Context, w worker) {
		cmd := exec.CommandContext(ctx, self, w.args()...)
		cmd.Stdout = os.Stderr
		cmd.Stderr = os.Stderr
		err := cmd.Run()
		if err != nil && ctx.Err() == nil {
			fmt.Fprintf(os.Stderr, "worker %s: %v\n", w.id, err)
		}
	})
	return p.serve(ctx)
}

// loopbackPool returns a pool whose workers are goroutines. It lasts as long as
// the process, because Prism may ask for a worker after its job was cancelled,
// and panics if there is no answer.
var loopbackPool = sync.OnceValues(func() (*pool, error) {
	ctx := context.Background()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p := newPool(listener, func(ctx context.Context, w worker) {
		err := w.serve(ctx)
		if err != nil && ctx.Err() == nil {
			beamlog.Warnf(ctx, "worker %s: %v", w.id, err)
		}
	})
	// The runner should hang up first. If a bundle and the connection end together, Beam's
	// worker may send the bundle's result on a channel that it has closed, and panic.
	p.patience = time.Second
	go func() { beamlog.Error(ctx, p.serve(ctx)) }()
	return p, nil
})

// pool starts and stops workers for a runner, and tells a launcher whether those of its job are alive.
type pool struct {
	fnpb.UnimplementedBeamFnExternalWorkerPoolServer
	healthpb.UnimplementedHealthServer

	listener net.Listener
	run      func(context.Context, worker) // returns when the worker has ended
	patience time.Duration                 // how long a worker that is no longer needed has to end by itself
	lifetime context.Context               // set by serve
	running  sync.WaitGroup

	mu      sync.Mutex
	workers map[workerKey]*poolWorker // from StartWorker to StopWorker
}

// workerKey tells workers apart. The id alone does not, as each Flink task manager counts from 1 in each job.
type workerKey struct{ connection, id string }

func keyOf(ctx context.Context, id string) workerKey {
	key := workerKey{id: id}
	if caller, ok := peer.FromContext(ctx); ok {
		key.connection = caller.Addr.String()
	}
	return key
}

type poolWorker struct {
	key  workerKey
	job  string          // the launcher's token
	life context.Context // ends with the worker
	stop context.CancelFunc
}

func newPool(listener net.Listener, run func(context.Context, worker)) *pool {
	return &pool{listener: listener, run: run, workers: map[workerKey]*poolWorker{}}
}

func (p *pool) address() string { return p.listener.Addr().String() }

// serve returns when ctx has ended and all workers have stopped.
func (p *pool) serve(ctx context.Context) error {
	lifetime, stopAll := context.WithCancel(ctx)
	p.lifetime = lifetime
	server := grpc.NewServer(grpc.WaitForHandlers(true))
	fnpb.RegisterBeamFnExternalWorkerPoolServer(server, p)
	healthpb.RegisterHealthServer(server, p)
	context.AfterFunc(lifetime, server.Stop)
	err := server.Serve(p.listener)
	stopAll()
	server.Stop()
	p.running.Wait()
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// The launcher adds these to a runner's request for a worker.
const (
	versionParam = "meshntf_version"
	jobParam     = "meshntf_job" // a token that is new for each job
)

// version returns the main module's version, which the go command takes from the
// commit. It is empty if the build does not record one.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return ""
}

// isFromThisHost holds for every caller that a pool can serve, as runners give workers addresses on localhost.
func isFromThisHost(caller *peer.Peer) bool {
	from, _ := hostOf(caller.Addr.String())
	to, _ := hostOf(caller.LocalAddr.String())
	return isLoopback(from) || from == to
}

// isOwnPool reports whether cfg's pool is known to be ServeWorkers, which needs no program sent to it.
func isOwnPool(ctx context.Context, cfg Config) bool {
	poolHost, _ := hostOf(cfg.EnvironmentConfig)
	serviceHost, _ := hostOf(cfg.Endpoint)
	if isLoopback(poolHost) && !isLoopback(serviceHost) { // that localhost is another machine's
		return false
	}
	conn, err := dial(cfg.EnvironmentConfig)
	if err != nil {
		return false
	}
	defer conn.Close()
	ctx, stop := context.WithTimeout(ctx, time.Second) // about what sending the program costs
	defer stop()
	_, err = healthpb.NewHealthClient(conn).Check(ctx, &healthpb.HealthCheckRequest{Service: "no job"})
	return status.Code(err) == codes.NotFound
}

func (p *pool) StartWorker(ctx context.Context, req *fnpb.StartWorkerRequest) (*fnpb.StartWorkerResponse, error) {
	if caller, ok := peer.FromContext(ctx); !ok || !isFromThisHost(caller) {
		return nil, status.Error(codes.PermissionDenied, "the pool starts workers only for a runner on its own host")
	}
	theirs := req.GetParams()[versionParam]
	ours := version()
	if theirs != "" && ours != "" && theirs != ours {
		return &fnpb.StartWorkerResponse{Error: fmt.Sprintf("the worker pool is version %s but the launcher is %s; run the same build on both", ours, theirs)}, nil
	}
	w := worker{
		id:        req.GetWorkerId(),
		provision: req.GetProvisionEndpoint().GetUrl(),
		control:   req.GetControlEndpoint().GetUrl(),
		logging:   req.GetLoggingEndpoint().GetUrl(),
	}
	life, stop := context.WithCancel(p.lifetime)
	p.mu.Lock()
	defer p.mu.Unlock()
	key := keyOf(ctx, w.id)
	p.workers[key] = &poolWorker{key: key, job: req.GetParams()[jobParam], life: life, stop: stop}
	p.running.Go(func() {
		defer stop()
		p.run(life, w)
	})
	return &fnpb.StartWorkerResponse{}, nil
}

// StopWorker leaves alone a worker that it cannot match. That one ends when the runner hangs up on it.
func (p *pool) StopWorker(ctx context.Context, req *fnpb.StopWorkerRequest) (*fnpb.StopWorkerResponse, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if w, ok := p.workers[keyOf(ctx, req.GetWorkerId())]; ok {
		go p.remove(w, p.patience)
	}
	return &fnpb.StopWorkerResponse{}, nil
}

// remove stops a worker, unless it ends by itself within patience.
func (p *pool) remove(w *poolWorker, patience time.Duration) {
	_ = gax.Sleep(w.life, patience) // an error means that it has ended
	w.stop()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.workers[w.key] == w {
		delete(p.workers, w.key)
	}
}

func (p *pool) workersOf(token string) (workers []*poolWorker) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, w := range p.workers {
		if w.job == token {
			workers = append(workers, w)
		}
	}
	return workers
}

// stopJob stops the workers of a job that is over. Those of a successful job are idle, and need no patience.
func (p *pool) stopJob(token string, succeeded bool) {
	patience := p.patience
	if succeeded {
		patience = 0
	}
	var stopping sync.WaitGroup
	for _, w := range p.workersOf(token) {
		stopping.Go(func() { p.remove(w, patience) })
	}
	stopping.Wait()
}

// Check takes a job's token as the name of the service. That is not serving if
// one of the job's workers has ended, and not
// found if the job has no workers here.
func (p *pool) Check(_ context.Context, req *healthpb.HealthCheckRequest) (*healthpb.HealthCheckResponse, error) {
	workers := p.workersOf(req.GetService())
	if len(workers) == 0 {
		return nil, status.Error(codes.NotFound, "the job has no workers here")
	}
	for _, w := range workers {
		if w.life.Err() != nil {
			return &healthpb.HealthCheckResponse{Status: healthpb.HealthCheckResponse_NOT_SERVING}, nil
		}
	}
	return &healthpb.HealthCheckResponse{Status: healthpb.HealthCheckResponse_SERVING}, nil
}
