package runner_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/meshntf/meshntf/internal/runner"
)

// shortGrace is for a job that cannot be cancelled however long the launcher tries.
const shortGrace = 300 * time.Millisecond

// jobServer stands in for Flink's job server. It runs nothing.
type jobServer struct {
	jobpb.UnimplementedJobServiceServer
	jobpb.UnimplementedArtifactStagingServiceServer

	interruptIn string // the method during which the launcher is interrupted
	runError    error
	state       jobpb.JobState_Enum
	messages    []*jobpb.JobMessage
	namesFlink  bool // the launcher must learn where Flink is from the job's options

	address, master string
	interrupt       context.CancelFunc
	runs, cancelled atomic.Int32
}

// run submits a job to the server, with rest as Flink's own API if it is not nil.
func (s *jobServer) run(t *testing.T, rest http.Handler) error {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	s.address = listener.Addr().String()
	s.interrupt = interrupt
	server := grpc.NewServer()
	jobpb.RegisterJobServiceServer(server, s)
	jobpb.RegisterArtifactStagingServiceServer(server, s)

	cfg := runner.Config{Name: "flink", Endpoint: s.address, EnvironmentType: "process", EnvironmentConfig: "unused"}
	if rest != nil {
		flink := httptest.NewServer(rest)
		defer flink.Close()
		if s.namesFlink {
			s.master = fmt.Sprint("localhost:", flink.Listener.Addr().(*net.TCPAddr).Port)
		} else {
			cfg.FlinkREST = flink.URL
		}
	}
	go func() { _ = server.Serve(listener) }()
	defer server.Stop()
	_, err = runner.Run(ctx, cfg, "job", trouble(&troubleFn{}))
	return err
}

func (s *jobServer) enter(method string) {
	if method == s.interruptIn {
		s.interrupt()
	}
}

func (s *jobServer) Prepare(context.Context, *jobpb.PrepareJobRequest) (*jobpb.PrepareJobResponse, error) {
	s.enter("Prepare")
	return &jobpb.PrepareJobResponse{ArtifactStagingEndpoint: &pipepb.ApiServiceDescriptor{Url: s.address}}, nil
}

func (s *jobServer) ReverseArtifactRetrievalService(stream jobpb.ArtifactStagingService_ReverseArtifactRetrievalServiceServer) error {
	s.enter("Stage")
	_, err := stream.Recv()
	return err
}

func (s *jobServer) Run(context.Context, *jobpb.RunJobRequest) (*jobpb.RunJobResponse, error) {
	s.runs.Add(1)
	s.enter("Run")
	return &jobpb.RunJobResponse{JobId: "id"}, s.runError
}

func (s *jobServer) GetState(context.Context, *jobpb.GetJobStateRequest) (*jobpb.JobStateEvent, error) {
	return &jobpb.JobStateEvent{State: s.state}, nil
}

func (s *jobServer) GetJobs(context.Context, *jobpb.GetJobsRequest) (*jobpb.GetJobsResponse, error) {
	options, err := structpb.NewStruct(map[string]any{"beam:option:flink_master:v1": cmp.Or(s.master, "[auto]")})
	return &jobpb.GetJobsResponse{JobInfo: []*jobpb.JobInfo{{JobId: "id", PipelineOptions: options}}}, err
}

func (s *jobServer) Cancel(context.Context, *jobpb.CancelJobRequest) (*jobpb.CancelJobResponse, error) {
	s.cancelled.Add(1)
	return &jobpb.CancelJobResponse{State: jobpb.JobState_CANCELLED}, nil
}

func (s *jobServer) GetMessageStream(_ *jobpb.JobMessagesRequest, stream jobpb.JobService_GetMessageStreamServer) error {
	for _, message := range s.messages {
		if err := stream.Send(&jobpb.JobMessagesResponse{Response: &jobpb.JobMessagesResponse_MessageResponse{MessageResponse: message}}); err != nil {
			return err
		}
	}
	err := stream.Send(&jobpb.JobMessagesResponse{Response: &jobpb.JobMessagesResponse_StateResponse{StateResponse: &jobpb.JobStateEvent{State: s.state}}})
	if s.state == jobpb.JobState_RUNNING {
		<-stream.Context().Done()
	}
	return err
}

func TestAnInterruptedSubmission(t *testing.T) {
	for _, method := range []string{"Prepare", "Stage"} {
		server := &jobServer{interruptIn: method}
		wantInterrupt(t, server.run(t, nil), false)
		if server.runs.Load() > 0 {
			t.Errorf("the job was started after an interrupt in %s", method)
		}
	}
	unanswered := &jobServer{interruptIn: "Run", runError: status.Error(codes.Unavailable, "the connection broke")}
	wantInterrupt(t, unanswered.run(t, nil), true)
	refused := &jobServer{interruptIn: "Run", runError: status.Error(codes.InvalidArgument, "bad graph")}
	wantInterrupt(t, refused.run(t, nil), false)
	finished := &jobServer{interruptIn: "Run", state: jobpb.JobState_DONE}
	wantInterrupt(t, finished.run(t, nil), false)
}

func TestInterruptWarnsIfFlinkIsNotFound(t *testing.T) {
	server := &jobServer{interruptIn: "Run", state: jobpb.JobState_RUNNING}
	err := server.run(t, nil)
	wantInterrupt(t, err, true)
	wantText(t, err, "Runner.FlinkREST")
}

func TestAnInterruptedFlinkJob(t *testing.T) {
	for name, test := range map[string]struct {
		listedAfter  int32 // requests
		cancelStatus int
		stillRunning bool
	}{
		"running":         {0, http.StatusAccepted, false},
		"found by itself": {0, http.StatusAccepted, false},
		"submitted late":  {2, http.StatusAccepted, false},
		"just ended":      {0, http.StatusConflict, false},
		"never listed":    {1000, http.StatusAccepted, true},
		"will not cancel": {0, http.StatusForbidden, true},
	} {
		t.Run(name, func(t *testing.T) {
			runner.Shorten(t, runner.FirstPause, 10*time.Millisecond)
			if test.stillRunning {
				runner.Shorten(t, runner.GracePeriod, shortGrace)
			}
			var listings, cancellations atomic.Int32
			rest := http.NewServeMux()
			rest.HandleFunc("GET /jobs/overview", func(w http.ResponseWriter, _ *http.Request) {
				jobs := `{"jid": "old", "name": "job", "state": "FAILED"}, {"jid": "other", "name": "other", "state": "RUNNING"}`
				if listings.Add(1) > test.listedAfter {
					jobs += `, {"jid": "ours", "name": "job", "state": "RUNNING"}`
				}
				fmt.Fprintf(w, `{"jobs": [%s]}`, jobs)
			})
			rest.HandleFunc("PATCH /jobs/{id}", func(w http.ResponseWriter, r *http.Request) {
				if r.PathValue("id") != "ours" {
					t.Errorf("job %s was cancelled", r.PathValue("id"))
				}
				cancellations.Add(1)
				w.WriteHeader(test.cancelStatus)
			})
			server := &jobServer{interruptIn: "Run", state: jobpb.JobState_RUNNING, namesFlink: name == "found by itself"}
			wantInterrupt(t, server.run(t, rest), test.stillRunning)
			if server.cancelled.Load() != 1 || !test.stillRunning && cancellations.Load() != 1 {
				t.Errorf("%d cancellations at the job server and %d at Flink", server.cancelled.Load(), cancellations.Load())
			}
		})
	}
}

func TestALostTaskManagerIsFoundInTheStackTrace(t *testing.T) {
	server := &jobServer{state: jobpb.JobState_FAILED, messages: []*jobpb.JobMessage{
		{Importance: jobpb.JobMessage_JOB_MESSAGE_DEBUG, MessageText: "Caused by: Lost connection to task manager 'h:1'.\n\tat a.B(B.java:1)"},
		{Importance: jobpb.JobMessage_JOB_MESSAGE_ERROR, MessageText: "java.io.IOException: Connection reset by peer"},
	}}
	if err := server.run(t, nil); !errors.Is(err, runner.ErrWorkerLost) {
		t.Errorf("got error %v, want ErrWorkerLost", err)
	}
}
