package runner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// flinkAPI is the URL of Flink's REST API. Beam's job server neither passes a cancellation on, nor tells what a job is doing.
type flinkAPI string

// findFlink returns the API that cfg gives, or else the one to which the job server submits the job.
func (j *portableJob) findFlink(ctx context.Context, cfg Config) (flinkAPI, error) {
	if cfg.FlinkREST != "" {
		return flinkAPI(strings.TrimSuffix(cfg.FlinkREST, "/")), nil
	}
	jobs, err := j.service.GetJobs(ctx, &jobpb.GetJobsRequest{})
	if err != nil {
		return "", err
	}
	for _, job := range jobs.GetJobInfo() {
		master := job.GetPipelineOptions().GetFields()["beam:option:flink_master:v1"].GetStringValue()
		if api := apiOfMaster(master, cfg.Endpoint); job.GetJobId() == j.id && api != "" {
			return api, nil
		}
	}
	return "", errors.New("the job server names no Flink cluster")
}

// apiOfMaster reads a job server's --flink-master. It returns "" for a cluster within the job server, such as [local].
func apiOfMaster(master, endpoint string) flinkAPI {
	if !strings.Contains(master, "://") {
		master = "http://" + master
	}
	u, err := url.Parse(strings.TrimSpace(master))
	if err != nil || u.Host == "" || strings.HasPrefix(u.Host, "[") && net.ParseIP(u.Hostname()) == nil {
		return ""
	}
	if u.Port() == "" {
		u.Host += ":8081"
	}
	return flinkAPI(u.Scheme + "://" + seenFromHere(u.Host, endpoint))
}

// isFlinkAPI reports whether Flink's REST API answers at host:port.
func isFlinkAPI(ctx context.Context, address string) bool {
	ctx, stop := context.WithTimeout(ctx, gracePeriod)
	defer stop()
	var overview struct {
		Version string `json:"flink-version"`
	}
	err := flinkAPI("http://"+address).call(ctx, http.MethodGet, "/overview", &overview)
	return err == nil && overview.Version != ""
}

// cancelOnFlink stops the job through Flink's API. The job server may be about
// to submit it, so this tries until Flink has the job or ctx ends.
func (j *portableJob) cancelOnFlink(ctx context.Context, cfg Config) error {
	api, err := j.findFlink(ctx, cfg)
	_, _ = j.service.Cancel(ctx, &jobpb.CancelJobRequest{JobId: j.id}) // it only stops waiting for the job
	if err == nil {
		err = keepTrying(ctx, func() (bool, error) { return true, api.cancel(ctx, j.name) })
	}
	if err != nil && cfg.FlinkREST == "" {
		return fault.Errorf("%w; give the URL of Flink's API as {Runner.FlinkREST}", err)
	}
	return err
}

// flinkJob is a job as Flink lists it. Times are in milliseconds.
type flinkJob struct {
	JID, Name, State string
	Start            int64 `json:"start-time"`
	Duration         int64
	Tasks            struct{ Initializing, Finished int }
}

// unfinished lists the jobs of a name that have not ended.
func (api flinkAPI) unfinished(ctx context.Context, name string) ([]flinkJob, error) {
	var overview struct{ Jobs []flinkJob }
	err := api.call(ctx, http.MethodGet, "/jobs/overview", &overview)
	return slices.DeleteFunc(overview.Jobs, func(job flinkJob) bool {
		return job.Name != name || slices.Contains([]string{"FINISHED", "FAILED", "CANCELED"}, job.State)
	}), err
}

// cancel fails if Flink has no unfinished job of that name.
func (api flinkAPI) cancel(ctx context.Context, name string) error {
	jobs, err := api.unfinished(ctx, name)
	if err != nil {
		return err
	}
	if len(jobs) == 0 {
		return errors.New("it is not among Flink's running jobs, but the job server may yet submit it")
	}
	for _, job := range jobs {
		err := api.call(ctx, http.MethodPatch, "/jobs/"+url.PathEscape(job.JID)+"?mode=cancel", nil)
		if err != nil && !errors.Is(err, errFlinkJobEnded) {
			return err
		}
	}
	return nil
}

// errFlinkJobEnded is Flink's status 409, with which it refuses to cancel a job that has just ended.
var errFlinkJobEnded = errors.New("the job has ended")

func (api flinkAPI) call(ctx context.Context, method, path string, answer any) error {
	request, err := http.NewRequestWithContext(ctx, method, string(api)+path, http.NoBody)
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
