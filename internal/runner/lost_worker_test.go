package runner_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/dev/runnertest"
	"github.com/meshntf/meshntf/internal/runner"
)

func init() { beam.RegisterDoFn(&slowFn{}) }

const quickProbes = 50 * time.Millisecond

func wantWorkerLost(t *testing.T, done <-chan error) {
	t.Helper()
	await(t, "the job to fail", func() bool { return len(done) > 0 })
	if err := <-done; !errors.Is(err, runner.ErrWorkerLost) {
		t.Fatalf("got error %v, want ErrWorkerLost", err)
	}
}

func TestClusterLosesAWorker(t *testing.T) {
	runner.Shorten(t, runner.ProbeInterval, quickProbes)
	cluster := runnertest.StartCluster(t)
	done := startBlocked(t.Context(), t, cluster.Config)
	await(t, "a worker to kill", func() bool { return cluster.KillWorkers() > 0 })
	wantWorkerLost(t, done)
	runSum(t, cluster.Config, t.TempDir())
}

func TestClusterLosesAPoolsWorker(t *testing.T) {
	runner.Shorten(t, runner.ProbeInterval, quickProbes)
	cfg := runnertest.StartCluster(t).Config
	usePool(t, &cfg)
	done, pid := startBlockedWorker(t.Context(), t, cfg)
	worker, err := os.FindProcess(pid)
	must(t, err)
	must(t, worker.Kill())
	wantWorkerLost(t, done)
	runSum(t, cfg, t.TempDir())
}

func standAlonePrism(t *testing.T) runner.Config {
	t.Setenv("MESHNTF_FLINK_ENDPOINT", "")
	runner.Shorten(t, runner.ProbeInterval, quickProbes)
	return runnertest.StartCluster(t).Config
}

func TestPrismLosesThePool(t *testing.T) {
	cfg := standAlonePrism(t)
	stopPool := usePool(t, &cfg)
	done := startBlocked(t.Context(), t, cfg)
	stopPool()
	wantWorkerLost(t, done)
}

// Prism itself either waits for this worker for ever, or fails the job with a panic's text.
func TestPrismsWorkerNeverStarts(t *testing.T) {
	cfg := standAlonePrism(t)
	cfg.EnvironmentConfig = filepath.Join(t.TempDir(), "absent")
	wantWorkerLost(t, start(t.Context(), cfg, "job", trouble(&troubleFn{})))
}

func TestPrismCannotReachThePool(t *testing.T) {
	cfg := standAlonePrism(t)
	runner.Shorten(t, runner.FirstPause, time.Millisecond)
	cfg.EnvironmentType, cfg.EnvironmentConfig = "external", unusedAddress(t)
	wantText(t, <-start(t.Context(), cfg, "job", trouble(&troubleFn{})), "cannot reach a worker pool")
}

// slowFn shows no progress for longer than the launcher takes to give up on a lost worker.
type slowFn struct{}

func (*slowFn) ProcessElement(context.Context, []byte) {
	time.Sleep(2 * runner.ProbesToGiveUp * quickProbes)
}

func TestPrismsSilentWorkerIsNotLost(t *testing.T) {
	cfg := standAlonePrism(t)
	pooled := cfg
	usePool(t, &pooled)
	var jobs []<-chan error
	for _, cfg := range []runner.Config{cfg, pooled} {
		p, s := beam.NewPipelineWithRoot()
		beam.ParDo0(s, &slowFn{}, beam.Impulse(s))
		jobs = append(jobs, start(t.Context(), cfg, "slow", p))
	}
	for _, done := range jobs {
		must(t, <-done)
	}
}
