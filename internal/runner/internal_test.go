package runner

import (
	"context"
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
	defer captureBeamLog(nil)()
	for report, want := range map[string]string{
		"java.lang.RuntimeException: Job failed\n\tat a.B(B.java:1)\nCaused by: java.io.IOException: no buffers\n\tat c.D(D.java:2)\n": "java.io.IOException: no buffers",
		"Caused by: io.grpc.StatusRuntimeException: CANCELLED: client cancelled":                                                       "a worker process ended in the middle of the job, perhaps for lack of memory",
		"Workflow failed.": "Workflow failed.",
	} {
		if got := jobFailure(context.Background(), report).Error(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
