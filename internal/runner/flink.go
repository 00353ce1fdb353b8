package runner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

var flinkFinalStates = []string{"FINISHED", "FAILED", "CANCELED"}

// cancelOnFlink stops the jobs of a name through Flink's REST API. Beam's job
// server reports a job as cancelled, but only stops waiting for it. It may also
// be about to submit the job, so this tries until Flink has one or ctx ends.
func cancelOnFlink(ctx context.Context, rest, name string) error {
	if rest == "" {
		return errors.New("the job server does not pass a cancellation on to Flink; with Runner.FlinkREST, Flink is told directly")
	}
	var pause backoff
	var failure error
	for {
		err := cancelFlinkJobs(ctx, strings.TrimSuffix(rest, "/")+"/jobs/", name)
		if err == nil {
			return nil
		}
		if failure == nil || ctx.Err() == nil { // a request that ctx cut short says less than the one before
			failure = err
		}
		if pause.sleep(ctx) != nil {
			return failure
		}
	}
}

// cancelFlinkJobs fails if Flink has no unfinished job of that name.
func cancelFlinkJobs(ctx context.Context, jobsURL, name string) error {
	var overview struct {
		Jobs []struct{ JID, Name, State string }
	}
	if err := callFlink(ctx, http.MethodGet, jobsURL+"overview", &overview); err != nil {
		return err
	}
	found := false
	for _, job := range overview.Jobs {
		if job.Name != name || slices.Contains(flinkFinalStates, job.State) {
			continue
		}
		found = true
		err := callFlink(ctx, http.MethodPatch, jobsURL+url.PathEscape(job.JID)+"?mode=cancel", nil)
		if err != nil && !errors.Is(err, errFlinkJobEnded) {
			return err
		}
	}
	if !found {
		return errors.New("it is not among Flink's running jobs, but the job server may yet submit it")
	}
	return nil
}

// errFlinkJobEnded is Flink's status 409, with which it refuses to cancel a job that has just ended.
var errFlinkJobEnded = errors.New("the job has ended")

func callFlink(ctx context.Context, method, address string, answer any) error {
	request, err := http.NewRequestWithContext(ctx, method, address, http.NoBody)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	switch {
	case response.StatusCode == http.StatusConflict:
		return errFlinkJobEnded
	case response.StatusCode >= http.StatusMultipleChoices:
		return fmt.Errorf("%s %s: %s", method, request.URL.Redacted(), response.Status)
	case answer == nil:
		return nil
	}
	return json.NewDecoder(response.Body).Decode(answer)
}
