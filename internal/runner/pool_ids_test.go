package runner

import (
	"context"
	"net"
	"testing"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"

	"github.com/meshntf/meshntf/internal/dev/fixture"
)

func TestOneTaskManagerCannotStopAnothersWorker(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	fixture.Must(t, err)
	started := make(chan context.Context)
	p := newPool(listener, func(ctx context.Context, _ worker) {
		started <- ctx
		<-ctx.Done()
	})
	go func() { _ = p.serve(t.Context()) }()
	var managers []fnpb.BeamFnExternalWorkerPoolClient
	var lives []context.Context
	for range 2 {
		conn, err := dial(p.address())
		fixture.Must(t, err)
		defer conn.Close()
		manager := fnpb.NewBeamFnExternalWorkerPoolClient(conn)
		_, err = manager.StartWorker(t.Context(), &fnpb.StartWorkerRequest{WorkerId: "1-1"})
		fixture.Must(t, err)
		managers = append(managers, manager)
		lives = append(lives, <-started)
	}
	_, err = managers[0].StopWorker(t.Context(), &fnpb.StopWorkerRequest{WorkerId: "1-1"})
	fixture.Must(t, err)
	select {
	case <-lives[0].Done():
	case <-lives[1].Done():
		t.Error("the second task manager's worker was stopped")
	}
}
