package runner_test

import (
	"context"
	"io"
	"log"
	"log/slog"
	"strings"
	"sync"
	"testing"

	beamlog "github.com/apache/beam/sdks/v2/go/pkg/beam/log"

	"github.com/meshntf/meshntf/internal/runner"
)

type lockedLog struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *lockedLog) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *lockedLog) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

func (l *lockedLog) has(text string) bool { return strings.Contains(l.String(), text) }

// programLog takes the place of stderr for package log, and so for slog's built-in
// logger. Both are put back when the test ends.
func programLog(t *testing.T) *lockedLog {
	logger, output, flags := slog.Default(), log.Writer(), log.Flags()
	t.Cleanup(func() {
		slog.SetDefault(logger)
		log.SetOutput(output)
		log.SetFlags(flags)
	})
	program := new(lockedLog)
	log.SetOutput(program)
	log.SetFlags(log.Lmsgprefix) // no dates
	return program
}

// blockPrism runs a job on Prism, in this process, until stop.
func blockPrism(t *testing.T, jobLog io.Writer) (stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	done := startBlocked(ctx, t, runner.Config{Name: "prism", Log: jobLog})
	return func() {
		t.Helper()
		cancel()
		wantInterrupt(t, <-done, false)
	}
}

func TestRunLeavesTheProgramsLoggingAsItWas(t *testing.T) {
	program := programLog(t)
	found := slog.Default()
	var job lockedLog
	runner.Init()
	runSum(t, runner.Config{Name: "prism", Log: &job}, t.TempDir())
	runSum(t, runner.Config{}, t.TempDir())
	if slog.Default() != found || log.Writer() != program || log.Flags() != log.Lmsgprefix {
		t.Error("the program's loggers were changed")
	}
	if program.has("pipeline done") || !job.has("pipeline done") {
		t.Errorf("the program's log:\n%s\nthe job's log:\n%s", program, &job)
	}
}

func TestConcurrentRunsShareTheFilter(t *testing.T) {
	program := programLog(t)
	found := slog.Default()
	var first, second lockedLog
	stopFirst := blockPrism(t, &first)
	stopSecond := blockPrism(t, &second)
	slog.Info("from slog")
	log.Print("from log")
	stopFirst()
	beamlog.Info(t.Context(), "from Beam")
	stopSecond()
	if !program.has("INFO from slog\nfrom log\n") || program.has("from Beam") {
		t.Errorf("the program's log:\n%s", program)
	}
	if first.has("from Beam") || first.has("from slog") || !second.has("from Beam") {
		t.Errorf("the log of the job that had ended:\n%s\nthe other:\n%s", &first, &second)
	}
	if slog.Default() != found {
		t.Error("the default logger was not put back")
	}
}

func TestALoggerSetDuringARunStays(t *testing.T) {
	for name, choose := range map[string]func(io.Writer) *slog.Logger{
		"a new one":                func(w io.Writer) *slog.Logger { return slog.New(slog.NewTextHandler(w, nil)) },
		"derived from the default": func(io.Writer) *slog.Logger { return slog.Default().With("key", "value") },
	} {
		t.Run(name, func(t *testing.T) {
			program := programLog(t)
			stop := blockPrism(t, nil)
			chosen := choose(program)
			slog.SetDefault(chosen)
			stop()
			runSum(t, runner.Config{Name: "prism"}, t.TempDir())
			slog.Info("from slog")
			log.Print("from log")
			if slog.Default() != chosen || !program.has("from slog") || !program.has("from log") || program.has("pipeline done") {
				t.Errorf("the logger was kept: %v; it got:\n%s", slog.Default() == chosen, program)
			}
		})
	}
}

// Setting the filter as the default sends package log to it, while it sends slog's records to package log.
func TestALoggerSavedDuringARunCanBeSetAgain(t *testing.T) {
	program := programLog(t)
	stop := blockPrism(t, nil)
	saved := slog.Default()
	stop()
	slog.SetDefault(saved)
	slog.Info("from slog")
	log.Print("from log")
	if !program.has("INFO from slog\nfrom log\n") {
		t.Errorf("the program's log:\n%s", program)
	}
}

func TestAJobsLogMayItselfLog(t *testing.T) {
	program := programLog(t)
	echo := onText{"pipeline done", func() {
		slog.Info("to slog")
		log.Print("to log")
		beamlog.Info(t.Context(), "to Beam")
	}}
	runSum(t, runner.Config{Name: "prism", Log: echo}, t.TempDir())
	if !program.has("to slog") || !program.has("to log") || !program.has("to Beam") {
		t.Errorf("the program's log:\n%s", program)
	}
}

func TestDivertBeamLogCoversTheTimeBetweenJobs(t *testing.T) {
	program := programLog(t)
	runner.DivertBeamLog()
	defer runner.UndivertBeamLog()
	runSum(t, runner.Config{Name: "prism"}, t.TempDir())
	beamlog.Error(t.Context(), "late")
	slog.Info("mine")
	if program.String() != "INFO mine\n" {
		t.Errorf("the program's log:\n%s", program)
	}
}
