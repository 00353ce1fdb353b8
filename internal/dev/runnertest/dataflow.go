package runnertest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"

	df "google.golang.org/api/dataflow/v1b3"
	"google.golang.org/api/googleapi"

	"github.com/meshntf/meshntf/internal/dev/storetest"
	"github.com/meshntf/meshntf/internal/runner"
	"github.com/meshntf/meshntf/internal/storage/store"
)

const (
	stateRunning   = "JOB_STATE_RUNNING"
	stateCancelled = "JOB_STATE_CANCELLED"
)

// Dataflow is a stand-in for the Dataflow API on loopback. Its routes come from
// Google's discovery document, and a request or answer that departs from that
// document fails the test. It runs a job by giving the staged graph to a Prism
// process, whose worker is the staged binary.
type Dataflow struct {
	// Config runs a job on the stand-in.
	Config runner.Config

	t         testing.TB
	reference *reference
	executor  *executor
	running   sync.WaitGroup

	mu       sync.Mutex
	jobs     []*dataflowJob
	hold     bool
	failures map[string][]Failure
}

type dataflowJob struct {
	df.Job
	cancel context.CancelFunc
	outcome
}

func (j *dataflowJob) active() bool {
	return j.CurrentState == stateRunning || j.CurrentState == "JOB_STATE_CANCELLING"
}

// Failure is an HTTP status that the stand-in gives in place of an answer.
type Failure struct {
	Status      int
	AfterEffect bool // the request is carried out, and only its answer is lost
}

// StartDataflow serves the API until the test ends, with staging on gcs.
func StartDataflow(t testing.TB, gcs *storetest.GCS) *Dataflow {
	t.Helper()
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("the test binary is a Dataflow worker only on linux/amd64")
	}
	reference, err := loadReference()
	if err != nil {
		t.Fatal(err)
	}
	d := &Dataflow{t: t, reference: reference, executor: newExecutor(t), failures: map[string][]Failure{}}
	routes := http.NewServeMux()
	for name, handle := range map[string]handler{
		"create": d.create, "list": d.list, "get": d.withJob(get), "update": d.withJob(update),
		"getMetrics": d.withJob(getMetrics), "messages.list": d.withJob(listMessages),
	} {
		m := reference.method(name)
		routes.HandleFunc(m.HTTPMethod+" /"+m.Path, func(w http.ResponseWriter, r *http.Request) { d.serve(w, r, name, handle) })
	}
	server := httptest.NewServer(routes)
	t.Cleanup(func() {
		server.Close()
		d.running.Wait()
	})
	d.Config = runner.Config{
		Name: "dataflow", Project: "test-project", Region: "us-central1",
		StagingLocation: store.Join(gcs.Root, "staging"), DataflowEndpoint: server.URL,
	}
	return d
}

// Jobs returns the jobs that were created, in order and in their present state.
func (d *Dataflow) Jobs() (jobs []df.Job) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, job := range d.jobs {
		jobs = append(jobs, job.Job)
	}
	return jobs
}

// Hold makes later jobs do no work and stay running until SetState or a cancellation.
func (d *Dataflow) Hold() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.hold = true
}

// SetState sets the state, such as JOB_STATE_DONE, of the job at an index of Jobs.
func (d *Dataflow) SetState(index int, state string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.jobs[index].CurrentState = state
}

// Fail spoils the next calls of a method: create, list, get, update, getMetrics or messages.list.
func (d *Dataflow) Fail(method string, failures ...Failure) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.failures[method] = append(d.failures[method], failures...)
}

type handler func(r *http.Request, body *df.Job) (any, error)

func refusal(status int, message string) error {
	return &googleapi.Error{Code: status, Message: message}
}

func (d *Dataflow) serve(w http.ResponseWriter, r *http.Request, name string, handle handler) {
	answer, err := d.answer(r, name, handle)
	if err != nil {
		refused, ok := errors.AsType[*googleapi.Error](err)
		if !ok {
			d.t.Errorf("Dataflow %s: %v", name, err)
			refused = &googleapi.Error{Code: http.StatusBadRequest, Message: err.Error()}
		}
		w.WriteHeader(refused.Code)
		answer = fmt.Appendf(nil, `{"error": {"code": %d, "message": %q}}`, refused.Code, refused.Message)
	}
	_, _ = w.Write(answer) // the client may have hung up
}

func (d *Dataflow) answer(r *http.Request, name string, handle handler) ([]byte, error) {
	m := d.reference.method(name)
	body, err := d.readRequest(m, r)
	if err != nil {
		return nil, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if pending := d.failures[name]; len(pending) > 0 {
		d.failures[name] = pending[1:]
		if pending[0].AfterEffect {
			_, _ = handle(r, body)
		}
		return nil, refusal(pending[0].Status, "injected failure")
	}
	result, err := handle(r, body)
	if err != nil {
		return nil, err
	}
	answer, err := json.Marshal(result)
	if err != nil {
		return nil, err
	}
	return answer, d.reference.checkJSON(m.Response, answer)
}

func (d *Dataflow) readRequest(m method, r *http.Request) (*df.Job, error) {
	if r.Header.Get("Authorization") != "" {
		return nil, errors.New("credentials were sent to a stand-in")
	}
	if r.PathValue("projectId") != d.Config.Project || r.PathValue("location") != d.Config.Region {
		return nil, refusal(http.StatusForbidden, "no access to this project and region")
	}
	body := new(df.Job)
	if err := d.reference.checkQuery(m, r.URL.Query()); err != nil || m.Request.Ref == "" {
		return body, err
	}
	data, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, err
	}
	return body, errors.Join(d.reference.checkJSON(m.Request, data), json.Unmarshal(data, body))
}

func (d *Dataflow) create(_ *http.Request, request *df.Job) (any, error) {
	// The form is that in the description of Job.name.
	if !regexp.MustCompile(`^[a-z]([-a-z0-9]*[a-z0-9])?$`).MatchString(request.Name) || len(request.Name) > 1024 {
		return nil, fmt.Errorf("invalid job name %q", request.Name)
	}
	if slices.ContainsFunc(d.jobs, func(j *dataflowJob) bool {
		return j.Name == request.Name && (j.active() || j.ClientRequestId != "" && j.ClientRequestId == request.ClientRequestId)
	}) {
		return nil, refusal(http.StatusConflict, "there is already an active job named "+request.Name)
	}
	ctx, cancel := context.WithCancel(d.t.Context())
	job := &dataflowJob{Job: *request, cancel: cancel}
	job.Id, job.CurrentState = fmt.Sprintf("id-%d", len(d.jobs)), stateRunning
	d.jobs = append(d.jobs, job)
	if !d.hold {
		d.running.Go(func() {
			result := d.executor.run(ctx, request)
			d.mu.Lock()
			defer d.mu.Unlock()
			if job.CurrentState == stateRunning {
				job.outcome, job.CurrentState = result, result.state
			}
		})
	}
	return &job.Job, nil
}

// list gives one job a page, so that a client must follow the pages.
func (d *Dataflow) list(r *http.Request, _ *df.Job) (any, error) {
	page := new(df.ListJobsResponse)
	index, _ := strconv.Atoi(r.FormValue("pageToken")) // none is the first page
	if index < len(d.jobs) && (d.jobs[index].active() || r.FormValue("filter") != "ACTIVE") {
		page.Jobs = []*df.Job{&d.jobs[index].Job}
	}
	if index+1 < len(d.jobs) {
		page.NextPageToken = strconv.Itoa(index + 1)
	}
	return page, nil
}

func (d *Dataflow) withJob(handle func(job *dataflowJob, body *df.Job) (any, error)) handler {
	return func(r *http.Request, body *df.Job) (any, error) {
		for _, job := range d.jobs {
			if job.Id == r.PathValue("jobId") {
				return handle(job, body)
			}
		}
		return nil, refusal(http.StatusNotFound, "no such job")
	}
}

func get(job *dataflowJob, _ *df.Job) (any, error) { return &job.Job, nil }

func getMetrics(job *dataflowJob, _ *df.Job) (any, error) {
	return &df.JobMetrics{Metrics: job.metrics}, nil
}

func listMessages(job *dataflowJob, _ *df.Job) (any, error) {
	return &df.ListJobMessagesResponse{JobMessages: job.messages}, nil
}

func update(job *dataflowJob, body *df.Job) (any, error) {
	if body.RequestedState != stateCancelled || !job.active() {
		return nil, refusal(http.StatusBadRequest, "only an active job can be changed, and only cancelled")
	}
	job.cancel()
	job.CurrentState = stateCancelled
	return &job.Job, nil
}
