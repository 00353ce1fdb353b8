package runner

import (
	"context"
	"io"
	"log"
	"log/slog"
	"runtime"
	"strings"
	"sync"
)

// Beam and Prism log to slog's default logger, also after a job has ended, so
// their records are told apart by the code that made them.
const beamPackages = "github.com/apache/beam/"

var (
	logMu   sync.Mutex
	jobLogs = map[*slog.TextHandler]bool{} // of the jobs that are running
)

// captureBeamLog sends Beam's records to w, or nowhere, until stop is called.
// The program's own records go where they went before.
func captureBeamLog(w io.Writer) (stop func()) {
	logMu.Lock()
	defer logMu.Unlock()
	current := slog.Default().Handler()
	if _, installed := current.(beamFilter); !installed {
		keepStandardLog(func() { slog.SetDefault(slog.New(beamFilter{current})) })
	}
	if w == nil {
		return func() {}
	}
	handler := slog.NewTextHandler(w, nil)
	jobLogs[handler] = true
	return func() {
		logMu.Lock()
		defer logMu.Unlock()
		delete(jobLogs, handler)
	}
}

// keepStandardLog undoes what slog.SetDefault does to package log.
func keepStandardLog(change func()) {
	output, flags := log.Writer(), log.Flags()
	change()
	log.SetOutput(output)
	log.SetFlags(flags)
}

type beamFilter struct{ next slog.Handler }

func (f beamFilter) WithAttrs(a []slog.Attr) slog.Handler { return beamFilter{f.next.WithAttrs(a)} }
func (f beamFilter) WithGroup(name string) slog.Handler   { return beamFilter{f.next.WithGroup(name)} }

func (f beamFilter) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelInfo || f.next.Enabled(ctx, level)
}

func (f beamFilter) Handle(ctx context.Context, record slog.Record) error {
	caller, _ := runtime.CallersFrames([]uintptr{record.PC}).Next()
	if !strings.HasPrefix(caller.Function, beamPackages) {
		if !f.next.Enabled(ctx, record.Level) {
			return nil
		}
		return f.next.Handle(ctx, record)
	}
	logMu.Lock()
	defer logMu.Unlock()
	for handler := range jobLogs {
		if handler.Enabled(ctx, record.Level) {
			_ = handler.Handle(ctx, record) // a broken log must not fail a job
		}
	}
	return nil
}
