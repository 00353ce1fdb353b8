package runner

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	beamlog "github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	df "google.golang.org/api/dataflow/v1b3"
	"google.golang.org/api/googleapi"
)

const (
	stateDone       = "JOB_STATE_DONE"
	stateFailed     = "JOB_STATE_FAILED"
	stateCancelled  = "JOB_STATE_CANCELLED"
	stateCancelling = "JOB_STATE_CANCELLING"

	requestTimeout = time.Minute
	requestTries   = 12 // about 20 seconds of pauses
	pollTries      = 70 // about 10 minutes, because a job that runs on is worth waiting for
)

var finalStates = []string{stateDone, stateFailed, stateCancelled, "JOB_STATE_DRAINED", "JOB_STATE_UPDATED"}

// dataflowJob is a job on Dataflow. Its id is empty until it is known to exist.
type dataflowJob struct {
	api                       *df.ProjectsLocationsJobsService
	project, region, name, id string
}

func httpStatus(err error) int {
	if refusal, ok := errors.AsType[*googleapi.Error](err); ok {
		return refusal.Code
	}
	return 0
}

// retry repeats a request while it gets no answer, or one that asks for patience.
func retry(ctx context.Context, tries int, request func(context.Context) error) error {
	var pause backoff
	for try := 1; ; try++ {
		attempt, stop := context.WithTimeout(ctx, requestTimeout)
		err := request(attempt)
		stop()
		code := httpStatus(err)
		transient := code == 0 || code >= 500 || code == http.StatusTooManyRequests || code == http.StatusRequestTimeout
		if err == nil || !transient || try == tries || pause.sleep(ctx) != nil {
			return err
		}
	}
}

// start creates the job, or adopts the active one of that name, which an
// earlier launch or a request whose answer was lost has created.
func (j *dataflowJob) start(ctx context.Context, request *df.Job) error {
	var err error
	for range 3 {
		if err = j.create(ctx, request); httpStatus(err) != http.StatusConflict {
			break
		}
		active, err := j.findActive(ctx)
		if err != nil {
			return fmt.Errorf("find the running Dataflow job %s: %w", j.name, err)
		}
		if active == nil {
			continue // it has just ended
		}
		j.id = active.Id
		if active.CurrentState != stateCancelling && active.RequestedState != stateCancelled {
			beamlog.Infof(ctx, "job %s is already running as %s", j.name, j.id)
			return nil
		}
		// An interrupted launch left it, and it holds the name until it has stopped.
		if _, err := j.finalState(ctx); err != nil {
			return err
		}
		j.id = ""
	}
	if err != nil {
		return fmt.Errorf("submit Dataflow job %s: %w", j.name, err)
	}
	return nil
}

func (j *dataflowJob) create(ctx context.Context, request *df.Job) error {
	request.ClientRequestId = rand.Text() // so that a repeated request cannot start a second job
	// An interrupt must not lose the id of a job that has started.
	extended, stop := withGrace(ctx)
	defer stop()
	return retry(ctx, requestTries, func(context.Context) error {
		attempt, stop := context.WithTimeout(extended, requestTimeout)
		defer stop()
		created, err := j.api.Create(j.project, j.region, request).Context(attempt).Do()
		if err == nil {
			j.id = created.Id
		}
		return err
	})
}

func (j *dataflowJob) findActive(ctx context.Context) (active *df.Job, err error) {
	err = retry(ctx, requestTries, func(ctx context.Context) error {
		return j.api.List(j.project, j.region).Filter("ACTIVE").Pages(ctx, func(page *df.ListJobsResponse) error {
			for _, job := range page.Jobs {
				if job.Name == j.name {
					active = job
				}
			}
			return nil
		})
	})
	return active, err
}

func (j *dataflowJob) finalState(ctx context.Context) (string, error) {
	var pause backoff
	for state := ""; ; {
		err := retry(ctx, pollTries, func(ctx context.Context) error {
			job, err := j.api.Get(j.project, j.region, j.id).Context(ctx).Do()
			if err == nil && job.CurrentState != state {
				state = job.CurrentState
				beamlog.Infof(ctx, "job %s (%s): %s", j.name, j.id, state)
			}
			return err
		})
		if err != nil {
			return "", fmt.Errorf("lost contact with Dataflow job %s, which %w; the same command attaches to it: %w", j.id, errStillRunning, err)
		}
		if slices.Contains(finalStates, state) {
			return state, nil
		}
		if err := pause.sleep(ctx); err != nil {
			return "", err
		}
	}
}

func (j *dataflowJob) wait(ctx context.Context) error {
	state, err := j.finalState(ctx)
	if err != nil || state == stateDone {
		return err
	}
	if state == stateFailed {
		if reports := j.errorMessages(ctx); len(reports) > 0 {
			return fmt.Errorf("the Dataflow job %s failed: %w", j.id, failureAmong(ctx, reports))
		}
	}
	return fmt.Errorf("the Dataflow job %s did not finish: its state is %s", j.id, strings.ToLower(strings.TrimPrefix(state, "JOB_STATE_")))
}

func (j *dataflowJob) errorMessages(ctx context.Context) (reports []string) {
	err := retry(ctx, requestTries, func(ctx context.Context) error {
		list := j.api.Messages.List(j.project, j.region, j.id).MinimumImportance("JOB_MESSAGE_ERROR")
		return list.Pages(ctx, func(page *df.ListJobMessagesResponse) error {
			for _, message := range page.JobMessages {
				reports = append(reports, message.MessageText)
			}
			return nil
		})
	})
	if err != nil {
		beamlog.Warnf(ctx, "job %s has no messages: %v", j.name, err)
	}
	return reports
}

// cancel asks Dataflow to stop the job after ctx has ended. It does not wait, as stopping takes minutes.
func (j *dataflowJob) cancel(ctx context.Context) error {
	ctx, stop := withGrace(ctx)
	defer stop()
	if j.id == "" { // it may exist all the same
		active, err := j.findActive(ctx)
		if err != nil {
			return fmt.Errorf("the Dataflow job %s %w: %w", j.name, errStillRunning, err)
		}
		if active == nil {
			return nil
		}
		j.id = active.Id
	}
	err := retry(ctx, requestTries, func(ctx context.Context) error {
		_, err := j.api.Update(j.project, j.region, j.id, &df.Job{RequestedState: stateCancelled}).Context(ctx).Do()
		return err
	})
	if err != nil {
		return fmt.Errorf("the Dataflow job %s %w; stop it with `gcloud dataflow jobs cancel %[1]s --project %[3]s --region %[4]s`: %[5]w",
			j.id, errStillRunning, j.project, j.region, err)
	}
	return nil
}

// counters returns none if they cannot be had, as the job's work is done all the same.
func (j *dataflowJob) counters(ctx context.Context) Counters {
	counters := Counters{}
	err := retry(ctx, requestTries, func(ctx context.Context) error {
		response, err := j.api.GetMetrics(j.project, j.region, j.id).Context(ctx).Do()
		if err != nil {
			return err
		}
		for _, metric := range response.Metrics {
			value, isNumber := metric.Scalar.(float64)
			// Each counter is listed twice, as committed and as tentative.
			if name := metric.Name; isNumber && name != nil && name.Context["namespace"] == Namespace && name.Context["tentative"] != "true" {
				counters[name.Name] += int64(value)
			}
		}
		return nil
	})
	if err != nil {
		beamlog.Warnf(ctx, "job %s has no counters: %v", j.name, err)
	}
	return counters
}
