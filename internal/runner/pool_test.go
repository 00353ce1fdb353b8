package runner

import (
	"context"
	"net"
	"testing"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
)

func TestAPoolStartsWorkersOnlyForItsOwnHost(t *testing.T) {
	p := newPool(nil, func(context.Context, worker) {})
	p.lifetime = t.Context()
	for from, want := range map[string]codes.Code{"127.0.0.1": codes.OK, "192.0.2.1": codes.OK, "192.0.2.2": codes.PermissionDenied} {
		caller := &peer.Peer{Addr: &net.TCPAddr{IP: net.ParseIP(from), Port: 1}, LocalAddr: &net.TCPAddr{IP: net.ParseIP("192.0.2.1"), Port: 2}}
		_, err := p.StartWorker(peer.NewContext(t.Context(), caller), &fnpb.StartWorkerRequest{})
		if status.Code(err) != want {
			t.Errorf("a request from %s: %v", from, err)
		}
	}
}

func TestPoolProbe(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(err)
	crash := make(chan struct{})
	p := newPool(listener, func(ctx context.Context, w worker) {
		if w.id == "crashes" {
			<-crash
		} else {
			<-ctx.Done()
		}
	})
	serving, stopPool := context.WithCancel(t.Context())
	defer stopPool()
	served := make(chan error, 1)
	go func() { served <- p.serve(serving) }()
	conn, err := dial(p.address())
	must(err)
	defer conn.Close()

	ctx := t.Context()
	here := Config{Endpoint: "localhost:8099", EnvironmentConfig: p.address()}
	elsewhere := Config{Endpoint: "jobs.invalid:8099", EnvironmentConfig: p.address()}
	if !isOwnPool(ctx, here) || isOwnPool(ctx, elsewhere) {
		t.Error("a pool on localhost is the job's own just if the job service is on this machine")
	}
	jobs := []string{"crashes", "forgotten", "healthy"}
	probes := map[string]workerProbe{}
	want := func(job string, gone bool, when string) {
		t.Helper()
		if probes[job](ctx) != gone {
			t.Errorf("%s: job %q has lost its worker: %v", when, job, !gone)
		}
	}
	for _, job := range jobs {
		probes[job] = poolProbe(ctx, conn, job)
		want(job, false, "before its worker starts")
		request := &fnpb.StartWorkerRequest{WorkerId: job, Params: map[string]string{jobParam: job}}
		_, err := fnpb.NewBeamFnExternalWorkerPoolClient(conn).StartWorker(ctx, request)
		must(err)
		want(job, false, "while its worker runs")
	}

	close(crash)
	<-p.workersOf("crashes")[0].life.Done()
	want("crashes", true, "after the crash")
	p.stopJob("forgotten", true)
	want("forgotten", true, "once the pool no longer knows it")
	want("healthy", false, "beside two lost workers")

	stopPool()
	must(<-served)
	want("healthy", true, "without the pool")
	probes["unreached"] = poolProbe(ctx, conn, "unreached")
	want("unreached", false, "with a pool that never answered")
}
