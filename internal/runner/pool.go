package runner

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime/debug"
	"sync"

	beamlog "github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"google.golang.org/grpc"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// ServeWorkers is the worker pool of --environment-type external. It listens on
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
	return servePool(ctx, listener, func(ctx context.Context, w worker) {
		cmd := exec.CommandContext(ctx, self, w.args()...)
		cmd.Stdout, cmd.Stderr = os.Stderr, os.Stderr
		if err := cmd.Run(); err != nil && ctx.Err() == nil {
			fmt.Fprintf(os.Stderr, "worker %s: %v\n", w.id, err)
		}
	})
}

// loopbackPool returns the address of a pool whose workers are goroutines. It
// lasts as long as the process, because Prism may ask for a worker after its
// job was cancelled, and panics if there is no answer.
var loopbackPool = sync.OnceValues(func() (string, error) {
	ctx := context.Background()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	go func() {
		beamlog.Error(ctx, servePool(ctx, listener, func(ctx context.Context, w worker) {
			if err := w.serve(ctx); err != nil && ctx.Err() == nil {
				beamlog.Warnf(ctx, "worker %s: %v", w.id, err)
			}
		}))
	}()
	return listener.Addr().String(), nil
})

func servePool(ctx context.Context, listener net.Listener, run func(context.Context, worker)) error {
	lifetime, stopAll := context.WithCancel(ctx)
	p := &pool{lifetime: lifetime, run: run, stops: map[string]*context.CancelFunc{}}
	server := grpc.NewServer(grpc.WaitForHandlers(true))
	fnpb.RegisterBeamFnExternalWorkerPoolServer(server, p)
	context.AfterFunc(lifetime, server.Stop)
	err := server.Serve(listener)
	stopAll()
	server.Stop()
	p.workers.Wait()
	if ctx.Err() != nil {
		return nil
	}
	return err
}

type pool struct {
	fnpb.UnimplementedBeamFnExternalWorkerPoolServer
	lifetime context.Context
	run      func(context.Context, worker)
	workers  sync.WaitGroup

	mu    sync.Mutex
	stops map[string]*context.CancelFunc // by worker id
}

// versionParam names the launcher's version in a request for a worker.
const versionParam = "meshntf_version"

// version is that of the main module, which the go command takes from the
// commit. It is empty if the build does not record one.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return ""
}

func (p *pool) StartWorker(_ context.Context, req *fnpb.StartWorkerRequest) (*fnpb.StartWorkerResponse, error) {
	if theirs, ours := req.GetParams()[versionParam], version(); theirs != "" && ours != "" && theirs != ours {
		return &fnpb.StartWorkerResponse{Error: fmt.Sprintf("the worker pool is version %s but the launcher is %s; run the same build on both", ours, theirs)}, nil
	}
	w := worker{
		id:        req.GetWorkerId(),
		provision: req.GetProvisionEndpoint().GetUrl(),
		control:   req.GetControlEndpoint().GetUrl(),
		logging:   req.GetLoggingEndpoint().GetUrl(),
	}
	ctx, stop := context.WithCancel(p.lifetime)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stops[w.id] = &stop
	p.workers.Go(func() {
		p.run(ctx, w)
		stop()
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.stops[w.id] == &stop { // a restarted runner uses its ids again
			delete(p.stops, w.id)
		}
	})
	return &fnpb.StartWorkerResponse{}, nil
}

func (p *pool) StopWorker(_ context.Context, req *fnpb.StopWorkerRequest) (*fnpb.StopWorkerResponse, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if stop := p.stops[req.GetWorkerId()]; stop != nil {
		(*stop)()
	}
	return &fnpb.StopWorkerResponse{}, nil
}
