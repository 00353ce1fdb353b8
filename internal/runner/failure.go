package runner

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	beamlog "github.com/apache/beam/sdks/v2/go/pkg/beam/log"
)

var (
	doFnFailed = regexp.MustCompile(`DoFn\[UID:[^\n]*\] failed:\n`)
	goPanic    = regexp.MustCompile(`panic: [^\n]*`)
	javaCause  = regexp.MustCompile(`(?m)^Caused by: `)
	workerLost = regexp.MustCompile(`SDK worker disconnected|CANCELLED: client cancelled`) // Prism's words and Flink's
	stackTrace = regexp.MustCompile(`(?s)(\n\tat |\nFull error:|\s+goroutine \d+ \[).*`)
)

// jobFailure logs a runner's report of a failure and returns its cause. The
// report wraps the cause in the plan of the bundle and in stack traces.
func jobFailure(ctx context.Context, report string) error {
	beamlog.Error(ctx, report)
	if found := doFnFailed.FindAllStringIndex(report, -1); found != nil {
		report = report[found[len(found)-1][1]:]
	} else if found := goPanic.FindString(report); found != "" {
		report = found
	} else if workerLost.MatchString(report) {
		report = "a worker process ended in the middle of the job, perhaps for lack of memory"
	} else if found := javaCause.FindAllStringIndex(report, -1); found != nil {
		report = report[found[len(found)-1][1]:]
	}
	return errors.New(strings.TrimSpace(stackTrace.ReplaceAllString(report, "")))
}

// failureAmong picks the report of a DoFn's failure, or else the first one, as the others follow from it.
func failureAmong(ctx context.Context, reports []string) error {
	return jobFailure(ctx, reports[max(slices.IndexFunc(reports, doFnFailed.MatchString), 0)])
}
