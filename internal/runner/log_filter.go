package runner

import (
	"context"
	"log"
	"log/slog"
	"runtime"
	"strings"
	"sync"
	"time"
)

// Prism and Beam's workers log only to slog's default logger. So while they run
// in this process, the default is a filter that takes their records out.

const (
	beamPackages = "github.com/apache/beam/"
	// lastRecordsDelay is for the goroutines of a stopped worker, which log that their connections are closed.
	lastRecordsDelay = 20 * time.Millisecond
)

var (
	filterMu    sync.Mutex
	filterUsers int
)

// DivertBeamLog keeps Beam's records out of slog's default logger for the rest
// of the process, also between jobs. It is for a main function, not a library.
func DivertBeamLog() { installFilter() }

func installFilter() {
	filterMu.Lock()
	defer filterMu.Unlock()
	filterUsers++
	current := slog.Default()
	if _, ok := current.Handler().(*beamFilter); ok {
		return
	}
	filter := &beamFilter{program: current, standard: log.New(log.Writer(), "", log.Flags())}
	setLogger(slog.New(filter))
}

// removeFilter undoes one installFilter. The last one puts the program's logger
// back, unless the program has set another meanwhile.
func removeFilter() {
	filterMu.Lock()
	defer filterMu.Unlock()
	if filterUsers == 1 {
		time.Sleep(lastRecordsDelay)
	}
	filterUsers--
	filter, ok := slog.Default().Handler().(*beamFilter)
	if ok && filterUsers == 0 {
		setLogger(filter.program)
	}
}

func setLogger(logger *slog.Logger) { keepStandardLog(func() { slog.SetDefault(logger) }) }

// keepStandardLog undoes what slog.SetDefault does to package log, which is to send it to the new logger.
func keepStandardLog(change func()) {
	output := log.Writer()
	flags := log.Flags()
	change()
	log.SetOutput(output)
	log.SetFlags(flags)
}

// beamFilter sends the records that Beam's code makes to the logs of the jobs, and all others to the program's logger.
type beamFilter struct {
	program  *slog.Logger
	standard *log.Logger // writes where package log did when the filter was installed
}

func (f *beamFilter) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelInfo || f.program.Enabled(ctx, level)
}

func (f *beamFilter) Handle(ctx context.Context, record slog.Record) error {
	origin, _ := runtime.CallersFrames([]uintptr{record.PC}).Next()
	switch {
	case calledFrom("log.", 2):
		// The program saved this filter and set it again, which sent package log here. slog's
		// built-in handler writes through package log, whose lock this goroutine holds.
		return f.standard.Output(0, record.Message)
	case strings.HasPrefix(origin.Function, beamPackages) && !writingJobLog():
		logToAllJobs(ctx, record)
	case f.program.Enabled(ctx, record.Level):
		return f.program.Handler().Handle(ctx, record)
	}
	return nil
}

func (f *beamFilter) WithAttrs(attrs []slog.Attr) slog.Handler {
	if calledFrom(beamPackages, 2) {
		return f
	}
	return f.program.Handler().WithAttrs(attrs) // the program's loggers outlive the filter
}

func (f *beamFilter) WithGroup(name string) slog.Handler { return f.program.Handler().WithGroup(name) }
