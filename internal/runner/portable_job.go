package runner

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph/coder"
	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
)

// maxLostContacts is how often in a row the job service may fail to answer: about 20 seconds.
const maxLostContacts = 12

// portableJob is a job on Prism or Flink.
type portableJob struct {
	service  jobpb.JobServiceClient
	name, id string
	state    jobpb.JobState_Enum
	started  atomic.Bool // whether it was seen running

	reports []string // the runner's error messages
	traces  []string // Flink's stack traces that tell of a lost task manager, or of a worker that did not start
}

func (j *portableJob) ended() bool {
	switch j.state {
	case jobpb.JobState_DONE, jobpb.JobState_FAILED, jobpb.JobState_CANCELLED, jobpb.JobState_DRAINED, jobpb.JobState_UPDATED:
		return true
	default:
		return false
	}
}

// setState keeps the first final state.
func (j *portableJob) setState(ctx context.Context, state jobpb.JobState_Enum) {
	if j.ended() || state == j.state {
		return
	}
	j.state = state
	if state == jobpb.JobState_RUNNING {
		j.started.Store(true)
	}
	logf(ctx, slog.LevelInfo, "job %s: %v", j.name, state)
}

func (j *portableJob) refreshState(ctx context.Context) error {
	event, err := j.service.GetState(ctx, &jobpb.GetJobStateRequest{JobId: j.id})
	if err != nil {
		return err
	}
	j.setState(ctx, event.GetState())
	return nil
}

// waitOrCancel waits for the job, and cancels it if ctx ends or watch returns an error.
func (j *portableJob) waitOrCancel(ctx context.Context, cfg Config, watch func(context.Context) error) error {
	watched, stop := context.WithCancelCause(ctx)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer stop(nil)
	watching.Go(func() {
		if err := watch(watched); err != nil {
			stop(err)
		}
	})
	err := j.wait(watched, cfg)
	switch {
	case ctx.Err() != nil:
		return j.cancel(ctx, cfg)
	case j.ended() || watched.Err() == nil:
		return err
	}
	err = j.cancel(watched, cfg)
	switch {
	case j.state == jobpb.JobState_DONE: // Prism also stops the worker of a job that is finishing
		return nil
	case err == nil || cfg.Chosen() == prism: // without its worker, a job on Prism holds nothing
		return context.Cause(watched)
	}
	return fmt.Errorf("%w; %w", context.Cause(watched), err)
}

func (j *portableJob) wait(ctx context.Context, cfg Config) error {
	var pause backoff
	lostContacts := 0
	for {
		j.follow(ctx)
		if j.ended() {
			return j.outcome(ctx, cfg)
		}
		// The stream broke, which says nothing about the job.
		err := j.refreshState(ctx)
		if err == nil {
			lostContacts = 0
		} else {
			lostContacts++
		}
		if lostContacts == maxLostContacts {
			return fmt.Errorf("lost contact with job %s, which %w: %w", j.name, ErrStillRunning, err)
		}
		// After a final state, the next turn still reads the messages that say why.
		if err := pause.sleep(ctx); err != nil {
			return err
		}
	}
}

// outcome is the error of a job that has ended.
func (j *portableJob) outcome(ctx context.Context, cfg Config) error {
	reports := slices.Concat(j.reports, j.traces)
	switch {
	case j.state == jobpb.JobState_DONE:
		return nil
	case j.state == jobpb.JobState_FAILED && len(reports) > 0:
		err := jobFailure(ctx, reports...)
		if errors.Is(err, ErrWorkerLost) { // which may also be why a later worker did not start
			return err
		}
		return cmp.Or(cfg.startFailure(reports), err)
	}
	return fmt.Errorf("job %s did not finish: its state is %s", j.name, strings.ToLower(j.state.String()))
}

// follow reads the job's messages until it has ended and said why, or the stream breaks.
func (j *portableJob) follow(ctx context.Context) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	stream, err := j.service.GetMessageStream(ctx, &jobpb.JobMessagesRequest{JobId: j.id})
	if err != nil {
		return
	}
	for {
		update, err := stream.Recv()
		if err != nil {
			return
		}
		j.record(ctx, update)
		if j.state == jobpb.JobState_FAILED && len(j.reports) == 0 {
			time.AfterFunc(gracePeriod, stop) // Prism sends the reason after the state
		} else if j.ended() {
			return
		}
	}
}

func (j *portableJob) record(ctx context.Context, update *jobpb.JobMessagesResponse) {
	text := update.GetMessageResponse().GetMessageText()
	switch {
	case update.GetStateResponse() != nil:
		j.setState(ctx, update.GetStateResponse().GetState())
	case update.GetMessageResponse().GetImportance() == jobpb.JobMessage_JOB_MESSAGE_ERROR:
		j.reports = append(j.reports, text)
	case taskManagerLost.MatchString(text) || startingWorker.MatchString(text):
		// The job server's error has only the innermost cause, which may be a mere "Connection reset".
		j.traces = append(j.traces, text)
	default:
		logf(ctx, slog.LevelInfo, "job %s: %s", j.name, text)
	}
}

// cancel stops the job after ctx has ended. It fails if the job may still be running.
func (j *portableJob) cancel(ctx context.Context, cfg Config) error {
	ctx, stop := withGrace(ctx)
	defer stop()
	_ = j.refreshState(ctx) // if the state is unknown, the job is cancelled
	if j.state == jobpb.JobState_DONE || j.state == jobpb.JobState_FAILED {
		return nil
	}
	var err error
	if cfg.Chosen() == flink {
		err = j.cancelOnFlink(ctx, cfg)
	} else {
		err = j.cancelAtService(ctx)
	}
	if err != nil {
		return fmt.Errorf("job %s %w: %w", j.name, ErrStillRunning, err)
	}
	return nil
}

// cancelAtService asks the job service to cancel the job, and follows it to its end while ctx lasts.
func (j *portableJob) cancelAtService(ctx context.Context) error {
	if _, err := j.service.Cancel(ctx, &jobpb.CancelJobRequest{JobId: j.id}); err != nil {
		return err
	}
	j.follow(ctx)
	return nil
}

// counters only logs a failure, as the job's work is done all the same.
func (j *portableJob) counters(ctx context.Context) Counters {
	response, err := j.service.GetJobMetrics(ctx, &jobpb.GetJobMetricsRequest{JobId: j.id})
	if err != nil {
		logf(ctx, slog.LevelWarn, "job %s has no counters: %v", j.name, err)
	}
	committed := sumCounters(response.GetMetrics().GetCommitted())
	if len(committed) > 0 {
		return committed
	}
	return sumCounters(response.GetMetrics().GetAttempted()) // all that Flink keeps
}

func sumCounters(infos []*pipepb.MonitoringInfo) Counters {
	counters := Counters{}
	for _, info := range infos {
		if info.GetUrn() != "beam:metric:user:sum_int64:v1" || info.GetLabels()["NAMESPACE"] != Namespace {
			continue
		}
		value, err := coder.DecodeVarInt(bytes.NewReader(info.GetPayload()))
		if err == nil {
			counters[info.GetLabels()["NAME"]] += value
		}
	}
	return counters
}
