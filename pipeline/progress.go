package pipeline

import (
	"sync"

	"github.com/meshntf/meshntf/internal/format/ingest"
	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/solve/settings"
	"github.com/meshntf/meshntf/ntf"
)

// progress is what has been reported so far. Events come from workers in this process and from manifests.
type progress struct {
	mu         sync.Mutex
	bytes      int64
	iterations map[int]int // by trial
}

func (l *launch) finishReading() {
	if total := l.source.Bytes(); l.progress.bytes > 0 {
		l.cfg.Watch.Reading(total, total)
	}
}

func (l *launch) hear(event any) {
	p := &l.progress
	p.mu.Lock()
	defer p.mu.Unlock()
	switch event := event.(type) {
	case ingest.BytesRead:
		if total := l.source.Bytes(); p.bytes < total-1 && l.cfg.Watch.Reading != nil {
			p.bytes = min(p.bytes+int64(event), total-1) // chunks' sizes are estimates, so ingest says when it is done
			l.cfg.Watch.Reading(p.bytes, total)
		}
	case graph.Iterated:
		if event.Record.Iteration <= p.iterations[event.Trial] || l.cfg.Options.Progress == nil {
			return
		}
		if p.iterations == nil {
			p.iterations = map[int]int{}
		}
		p.iterations[event.Trial] = event.Record.Iteration
		l.cfg.Options.Progress(ntf.Iteration(settings.IterationOf(l.plan.Trials[event.Trial], event.Record)))
	}
}
