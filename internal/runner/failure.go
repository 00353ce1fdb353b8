package runner

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

var (
	// ErrStillRunning is wrapped by the error of a job that is not known to have
	// stopped, and so may go on costing money. It survives an interrupt.
	ErrStillRunning = errors.New("may still be running")
	// ErrWorkerLost is wrapped by the error of a job that failed because a worker
	// process or a Flink task manager went away. The same job may well succeed.
	ErrWorkerLost = errors.New("a worker was lost in the middle of the job")
	// ErrNoSlots is the error of a job that Flink could not place.
	ErrNoSlots = fault.Errorf("the cluster has too few free task slots for the job; start more task managers, or lower {Runner.Parallelism}")
	// ErrNoBuffers is the error of a job with more shuffles than Flink has network buffers for.
	ErrNoBuffers = fault.Errorf("the task managers have too few network buffers for the job; lower {Config.RoundIterations}, or raise taskmanager.memory.network.min and .max")

	errProcessEnded = fmt.Errorf("%w: its process did not start, or ended, perhaps for lack of memory", ErrWorkerLost)
	errNoWorker     = errors.New("a worker could not start")
)

var (
	doFnFailed = regexp.MustCompile(`DoFn\[UID:[^\n]*\] failed:\n`)
	goPanic    = regexp.MustCompile(`panic: [^\n]*`)
	javaCause  = regexp.MustCompile(`(?m)^Caused by: `)
	stackTrace = regexp.MustCompile(`(?s)(\n\tat |\nFull error:|\s+goroutine \d+ \[).*`)

	// startingWorker and callingPool are frames of Flink's stack traces.
	startingWorker = regexp.MustCompile(`EnvironmentFactory\.createEnvironment`)
	callingPool    = regexp.MustCompile(`(?s)StatusRuntimeException.*WorkerPoolBlockingStub\.startWorker`)
	// Each task manager numbers its workers from 1 in each job.
	workerIDTaken = regexp.MustCompile(`worker with ID "[^"]*" already exists`)

	processEnded = anyOf(
		// Prism:
		`SDK worker disconnected`,
		`worker stopped before (send|receive)`,
		`panic in stage\.Execute[^\n]*send on closed channel`,
		// Flink:
		`CANCELLED: client cancelled`,
	)
	taskManagerLost = anyOf(
		`Connection unexpectedly closed by remote task manager[^\n]*`,
		`TaskManager with id [^\n]* is no longer reachable`,
		`[Hh]eartbeat of (Task|Job|Resource)Manager[^\n]*`,
		`Lost connection to task manager[^\n]*`,
		`The TaskExecutor is shutting down`,
		`Connecting to remote task manager [^\n]* has failed`,
		// A host that is cut off may first be missed by any call to it, or any read of its shuffled data.
		`(AskTimeout|RecipientUnreachable|(Local|Remote)Transport|PartitionConnection|PartitionNotFound)Exception: [^\n]*`,
		`Invocation of \[RemoteRpcInvocation[^\n]* timed out`,
	)
)

func anyOf(patterns ...string) *regexp.Regexp { return regexp.MustCompile(strings.Join(patterns, "|")) }

// jobFailure logs a runner's reports of a failure, at least one, and returns its
// cause. A report wraps the cause in the plan of the bundle and in stack traces.
func jobFailure(ctx context.Context, reports ...string) error {
	for _, report := range reports {
		logf(ctx, slog.LevelError, "%s", report)
	}
	// A failed DoFn comes first, as it also brings the worker and its connections down.
	for _, report := range reports {
		if doFnFailed.MatchString(report) {
			return textAfterLast(doFnFailed, report)
		}
	}
	all := strings.Join(reports, "\n")
	switch {
	case goPanic.MatchString(all):
		return withoutTrace(goPanic.FindString(all))
	case taskManagerLost.MatchString(all):
		return fmt.Errorf("%w: %s", ErrWorkerLost, taskManagerLost.FindString(all))
	case strings.Contains(all, "NoResourceAvailableException"):
		return ErrNoSlots
	case strings.Contains(all, "Insufficient number of network buffers"):
		return ErrNoBuffers
	case processEnded.MatchString(all):
		return errProcessEnded
	}
	return textAfterLast(javaCause, reports[0]) // later reports follow from the first
}

// startFailure returns the error of a job for which Flink could not start a worker, or nil.
func (c Config) startFailure(reports []string) error {
	for _, report := range reports {
		cause := textAfterLast(javaCause, report)
		switch {
		case callingPool.MatchString(report):
			return fault.Errorf("a task manager cannot reach a worker pool at {Runner.EnvironmentConfig} %s: %w; start one beside each task manager", c.EnvironmentConfig, cause)
		case startingWorker.MatchString(report) && workerIDTaken.MatchString(report):
			return fmt.Errorf("%w: %w; Beam's pool at %s can serve only one task manager and one job at a time, "+
				"and must be restarted after a worker that failed to start", errNoWorker, cause, c.EnvironmentConfig)
		case startingWorker.MatchString(report):
			return c.noWorker(cause)
		}
	}
	return nil
}

// noWorker says what to look at when a worker did not start.
func (c Config) noWorker(cause error) error {
	switch c.environment() {
	case process:
		return fault.Errorf("%w: %w; {Runner.EnvironmentConfig} %s must be this program on every task manager", errNoWorker, cause, c.processCommand())
	case external:
		return fault.Errorf("%w: %w; see the log of the pool at %s. It must share its task manager's network. Beam's own pool also needs "+
			"the job server's artifacts folder on the task manager, and a {Runner.WorkerBinary} that runs there", errNoWorker, cause, c.EnvironmentConfig)
	}
	return fmt.Errorf("%w: %w", errNoWorker, cause)
}

// textAfterLast keeps the whole report if it has no marker.
func textAfterLast(marker *regexp.Regexp, report string) error {
	parts := marker.Split(report, -1)
	return withoutTrace(parts[len(parts)-1])
}

func withoutTrace(report string) error {
	return errors.New(strings.TrimSpace(stackTrace.ReplaceAllString(report, "")))
}
