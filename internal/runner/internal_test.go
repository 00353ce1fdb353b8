package runner

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestJobNamesAreValidAndDistinct(t *testing.T) {
	names := rapid.OneOf(rapid.String(), rapid.StringMatching(`[-a-zA-Z0-9_/]{0,90}`))
	rapid.Check(t, func(t *rapid.T) {
		name := names.Draw(t, "name")
		got := validJobName(name)
		if len(got) > maxJobName || !jobNameForm.MatchString(got) || got != validJobName(got) || got == validJobName(name+"_") {
			t.Fatalf("%q became %q", name, got)
		}
	})
}

func TestOnlyARunnersArgumentsMakeAWorker(t *testing.T) {
	for line, want := range map[string]bool{
		"--worker=true --id=1 --control_endpoint=h:1": true,
		"--id=1-1 --provision_endpoint=h:1":           true,
		"fit --worker=true --id=1":                    false,
		"--worker=true":                               false,
		"":                                            false,
	} {
		if got := workerArgs(strings.Fields(line)) != nil; got != want {
			t.Errorf("%q: %v", line, got)
		}
	}
}

func TestFailureIsCutToItsCause(t *testing.T) {
	for report, want := range map[string]string{
		"java.lang.RuntimeException: Job failed\n\tat a.B(B.java:1)\nCaused by: java.io.IOException: no buffers\n\tat c.D(D.java:2)\n": "java.io.IOException: no buffers",
		"SDK worker disconnected\nDoFn[UID:1, Name: f] failed:\nbad index":                                                             "bad index",
		"Workflow failed.": "Workflow failed.",
		"Job failed\nCaused by: a.NoResourceAvailableException: Could not acquire":   ErrNoSlots.Error(),
		"Job failed\nCaused by: IOException: Insufficient number of network buffers": ErrNoBuffers.Error(),
	} {
		err := jobFailure(t.Context(), report)
		if err.Error() != want || errors.Is(err, ErrWorkerLost) {
			t.Errorf("got %q, want %q", err, want)
		}
	}
}

func TestLostWorkersAreRecognised(t *testing.T) {
	for _, cause := range []string{
		"io.grpc.StatusRuntimeException: CANCELLED: client cancelled",
		"bundle inst001 stage-000 failed:SDK worker disconnected: worker[job-001]",
		"split[inst002] error from SDK: worker stopped before receive",
		"panic in stage.Execute bundle processing goroutine: send on closed channel, stage: x",
		"RemoteTransportException: Connection unexpectedly closed by remote task manager 'h/127.0.0.1:1'.",
		"JobMasterException: TaskManager with id h:1-ab is no longer reachable.",
		"TimeoutException: Heartbeat of TaskManager with id h:1-ab timed out.",
		"RemoteTransportException: Lost connection to task manager 'h/127.0.0.1:1'.",
		"FlinkExpectedException: The TaskExecutor is shutting down.",
		"TimeoutException: The heartbeat of TaskManager with id h:1-ab timed out.",
		"AskTimeoutException: Ask timed out on [Actor[pekko.tcp://flink@h:1/user/rpc/taskmanager_0]] after [10000 ms].",
		"RemoteTransportException: Connecting to remote task manager 'h/127.0.0.1:1' has failed.",
	} {
		report := "Job failed\n\tat a.B(B.java:1)\nCaused by: " + cause + "\n\tat c.D(D.java:2)\nCaused by: Connection reset"
		err := jobFailure(t.Context(), "Recovery is suppressed", report)
		if !errors.Is(err, ErrWorkerLost) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s became %v", cause, err)
		}
	}
}

func TestAJobServersLocalhostIsItsOwnMachine(t *testing.T) {
	for _, c := range []struct{ advertised, endpoint, want string }{
		{"localhost:8098", "jobs:8099", "jobs:8098"},
		{"127.0.0.1:8098", "[fd00::1]:8099", "[fd00::1]:8098"},
		{"0.0.0.0:8098", "jobs:8099", "jobs:8098"},
		{"files:8098", "jobs:8099", "files:8098"},
		{"localhost:8098", "", "localhost:8098"},
	} {
		if got := seenFromHere(c.advertised, c.endpoint); got != c.want {
			t.Errorf("%s from %s is %s, want %s", c.advertised, c.endpoint, got, c.want)
		}
	}
}

func TestFlinksAPIFollowsFromTheJobServersMaster(t *testing.T) {
	for master, want := range map[string]flinkAPI{
		"flink:9000": "http://flink:9000", "https://flink": "https://flink:8081", "localhost:8081": "http://jobs:8081",
		"[fd00::1]:81": "http://[fd00::1]:81", "[auto]": "", "[local]": "", "": "",
	} {
		if got := apiOfMaster(master, "jobs:8099"); got != want {
			t.Errorf("%q gives %q, want %q", master, got, want)
		}
	}
}

func TestWorkersThatDoNotStartAreRecognised(t *testing.T) {
	const frame = "\n\tat a.ExternalEnvironmentFactory.createEnvironment(E.java:1)"
	for report, want := range map[string]string{
		"StatusRuntimeException: UNAVAILABLE\n\tat a.BeamFnExternalWorkerPoolBlockingStub.startWorker(B.java:1)" + frame: "cannot reach a worker pool",
		`RuntimeException: worker with ID "1-1" already exists` + frame:                                                  "only one task manager",
		"Job failed\nCaused by: no such file" + frame:                                                                    "could not start: no such file; see the log of the pool",
		"Job failed\nCaused by: no such file":                                                                            "<nil>",
	} {
		if got := fmt.Sprint(Config{EnvironmentType: external}.startFailure([]string{report})); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
