package runner

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph/coder"
	beamlog "github.com/apache/beam/sdks/v2/go/pkg/beam/log"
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
	errors   []string // as the runner reported them
}

func (j *portableJob) ended() bool {
	switch j.state {
	case jobpb.JobState_DONE, jobpb.JobState_FAILED, jobpb.JobState_CANCELLED, jobpb.JobState_DRAINED, jobpb.JobState_UPDATED:
		return true
	default:
		return false
	}
}

func (j *portableJob) wait(ctx context.Context) error {
	var pause backoff
	for lost := 0; ; {
		j.follow(ctx)
		if j.ended() {
			break
		}
		// The stream broke, which says nothing about the job.
		event, err := j.service.GetState(ctx, &jobpb.GetJobStateRequest{JobId: j.id})
		if err == nil {
			j.state, lost = event.GetState(), 0
		} else if lost++; lost == maxLostContacts {
			return fmt.Errorf("lost contact with job %s, which %w: %w", j.name, errStillRunning, err)
		}
		if err := pause.sleep(ctx); err != nil {
			return err
		}
	}
	switch {
	case j.state == jobpb.JobState_DONE:
		return nil
	case j.state == jobpb.JobState_FAILED && len(j.errors) > 0:
		return failureAmong(ctx, j.errors)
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
		if event := update.GetStateResponse(); event != nil && !j.ended() {
			j.state = event.GetState()
			beamlog.Infof(ctx, "job %s: %v", j.name, j.state)
		} else if message := update.GetMessageResponse(); message.GetImportance() == jobpb.JobMessage_JOB_MESSAGE_ERROR {
			j.errors = append(j.errors, message.GetMessageText())
		} else if message != nil {
			beamlog.Infof(ctx, "job %s: %s", j.name, message.GetMessageText())
		}
		if j.state == jobpb.JobState_FAILED && len(j.errors) == 0 {
			time.AfterFunc(gracePeriod, stop) // Prism sends the reason after the state
		} else if j.ended() {
			return
		}
	}
}

// cancel stops the job after ctx has ended, and gives it a moment to wind down.
func (j *portableJob) cancel(ctx context.Context, cfg Config) error {
	ctx, stop := withGrace(ctx)
	defer stop()
	_, err := j.service.Cancel(ctx, &jobpb.CancelJobRequest{JobId: j.id})
	if cfg.name() == flink {
		err = cancelOnFlink(ctx, cfg.FlinkREST, j.name)
	}
	if err != nil {
		return fmt.Errorf("job %s %w: %w", j.name, errStillRunning, err)
	}
	j.follow(ctx)
	return nil
}

// counters returns none if they cannot be had, as the job's work is done all the same.
func (j *portableJob) counters(ctx context.Context) Counters {
	response, err := j.service.GetJobMetrics(ctx, &jobpb.GetJobMetricsRequest{JobId: j.id})
	if err != nil {
		beamlog.Warnf(ctx, "job %s has no counters: %v", j.name, err)
	}
	if committed := sumCounters(response.GetMetrics().GetCommitted()); len(committed) > 0 {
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
		if value, err := coder.DecodeVarInt(bytes.NewReader(info.GetPayload())); err == nil {
			counters[info.GetLabels()["NAME"]] += value
		}
	}
	return counters
}
