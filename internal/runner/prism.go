package runner

import (
	"context"
	"fmt"
	"strings"
	"sync"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
	"github.com/googleapis/gax-go/v2"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/meshntf/meshntf/internal/runner/prismd"
)

// StartPrism returns the address of a new Prism in this process, which no other host can reach.
func StartPrism() (endpoint string, err error) {
	filterMu.Lock() // no job may change the default logger meanwhile
	defer filterMu.Unlock()
	return prismd.Start(setLogger)
}

var inProcessPrism = sync.OnceValues(StartPrism)

// Prism fails a job for a lost worker only if a bundle was running, and even
// then only if one of two goroutines notices first. Otherwise it waits for the
// bundle for ever. So the launcher asks whoever started the worker whether it
// still lives. Silence proves nothing, as a healthy stage can take any time.

// probesToGiveUp leaves Prism a moment to report a failure, or the job's end, by itself.
const probesToGiveUp = 3

// workerProbe reports whether the job's worker is known to be gone.
type workerProbe func(context.Context) bool

// prismProbe is for a process or a container, which Prism starts. When that
// ends, Prism forgets the worker and refuses requests in its name.
func (j *portableJob) prismProbe(prism *grpc.ClientConn) workerProbe {
	return func(ctx context.Context) bool {
		ctx = grpcx.WriteWorkerID(ctx, fmt.Sprintf("%s[%s]_go", j.id, j.name)) // as Prism names a job's Go worker
		_, err := fnpb.NewProvisionServiceClient(prism).GetProvisionInfo(ctx, &fnpb.GetProvisionInfoRequest{})
		return err != nil && strings.Contains(err.Error(), "not registered in worker pool")
	}
}

// poolProbe is for a worker from a pool. A pool that stops answering counts as
// lost, but one that the launcher could never reach says nothing.
func poolProbe(ctx context.Context, pool *grpc.ClientConn, token string) workerProbe {
	var reached, hadWorker bool
	probe := func(ctx context.Context) bool {
		ctx, stop := context.WithTimeout(ctx, gracePeriod)
		defer stop()
		health, err := healthpb.NewHealthClient(pool).Check(ctx, &healthpb.HealthCheckRequest{Service: token})
		switch status.Code(err) {
		case codes.Unavailable:
			return reached
		case codes.Unimplemented: // Beam's own pool has no health service
			reached = true
		case codes.NotFound: // the worker is yet to start, or the pool was restarted
			reached = true
			return hadWorker
		case codes.OK:
			reached = true
			hadWorker = true
		}
		return health.GetStatus() == healthpb.HealthCheckResponse_NOT_SERVING
	}
	probe(ctx) // before the job starts, as the pool may be lost at once
	return probe
}

// awaitLoss returns an error once the worker is gone, and nil when ctx ends.
func (j *portableJob) awaitLoss(ctx context.Context, gone workerProbe) error {
	for failed := 0; failed < probesToGiveUp; {
		if gax.Sleep(ctx, probeInterval) != nil {
			return nil
		}
		if j.started.Load() && gone(ctx) {
			failed++
		} else {
			failed = 0
		}
	}
	return errProcessEnded
}
