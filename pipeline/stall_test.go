package pipeline_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/meshntf/meshntf/internal/dev/runnertest"
	"github.com/meshntf/meshntf/internal/dev/storetest"
	"github.com/meshntf/meshntf/pipeline"
)

func TestClusterCancelsAStalledJobAndTheSameCommandResumes(t *testing.T) {
	skipIfShort(t)
	cfg := smallRun(t)
	cfg.RoundIterations, cfg.CacheBytes = 4, 1
	want, gcs := reference(t, cfg), storetest.StartGCS(t)
	cfg = onGCS(t, gcs, cfg)
	interruptAt(t, cfg, 5)
	cfg.Runner = pipeline.Runner(runnertest.StartCluster(t).Config)
	gcs.Intercept(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if strings.Contains(r.URL.Path, "block-") && !strings.Contains(r.URL.RawQuery, "alt=json") {
			select {
			case <-r.Context().Done():
			case <-t.Context().Done():
			}
			return
		}
		server.ServeHTTP(w, r)
	})

	// How long a job takes to reach its first product depends on the machine.
	const stalledStage = `since the stage "Iterate/Iteration1/Mode1/multiply"`
	cfg.StallTimeout = 2 * time.Second
	if cfg.Runner.Name == "flink" {
		cfg.StallTimeout = 20 * time.Second
	}
	for ; ; cfg.StallTimeout *= 2 {
		_, err := pipeline.Fit(t.Context(), cfg)
		if err == nil || !strings.Contains(err.Error(), `the job "round-2" was cancelled`) || cfg.StallTimeout > 2*time.Minute {
			t.Fatalf("the stalled launch ended with %v", err)
		}
		t.Log(err)
		if strings.Contains(err.Error(), stalledStage) {
			break
		}
	}

	gcs.Intercept(nil)
	cfg.StallTimeout = 0
	jobs := jobsOf(&cfg)
	wantModel(t, cfg, want)
	if len(*jobs) != 1 || (*jobs)[0] != "round-2" {
		t.Errorf("the next launch ran the jobs %q", *jobs)
	}
}
