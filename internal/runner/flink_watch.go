package runner

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/googleapis/gax-go/v2"
)

// A task manager waits without limit for a worker that a pool has promised, or whose process lives.
// Its task is "initializing" meanwhile, which one that waits for a slot or is at work is not.

// awaitAbsentWorker returns an error once a task has waited workerStartLimit for its worker, and nil when ctx ends.
// It can tell nothing if Flink's API is out of reach.
func (j *portableJob) awaitAbsentWorker(ctx context.Context, cfg Config) error {
	var api flinkAPI
	var last flinkJob
	since := time.Now()
	for gax.Sleep(ctx, 4*probeInterval) == nil {
		if api == "" {
			api, _ = j.findFlink(ctx, cfg) // on failure, the next turn asks again
		}
		job := api.onlyJob(ctx, j.name)
		if job.Tasks.Initializing == 0 || job.Tasks != last.Tasks {
			last = job
			since = time.Now()
			continue
		}
		if time.Since(since) > workerStartLimit && api.hearsAllTaskManagers(ctx, job.Start+job.Duration) {
			return cfg.noWorker(fmt.Errorf("none connected to Flink within %v", workerStartLimit))
		}
	}
	return nil
}

// onlyJob returns the zero job unless Flink says that it has one unfinished job of that name.
func (api flinkAPI) onlyJob(ctx context.Context, name string) flinkJob {
	ctx, stop := context.WithTimeout(ctx, gracePeriod)
	defer stop()
	jobs, err := api.unfinished(ctx, name)
	if err != nil || len(jobs) != 1 {
		return flinkJob{}
	}
	return jobs[0]
}

// hearsAllTaskManagers tells an absent worker from a host that is cut off, which Flink will report as lost. now is by Flink's clock.
func (api flinkAPI) hearsAllTaskManagers(ctx context.Context, now int64) bool {
	const silentMillis = 25_000 // Flink's default is a heartbeat every 10 s
	type manager struct {
		LastHeard int64 `json:"timeSinceLastHeartbeat"` // a time, despite its name
	}
	var list struct{ TaskManagers []manager }
	ctx, stop := context.WithTimeout(ctx, gracePeriod)
	defer stop()
	err := api.call(ctx, http.MethodGet, "/taskmanagers", &list)
	return err == nil && !slices.ContainsFunc(list.TaskManagers, func(m manager) bool { return now-m.LastHeard > silentMillis })
}
