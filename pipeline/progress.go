package pipeline

import (
	"sync"

	"github.com/meshntf/meshntf/internal/format/ingest"
	el "github.com/meshntf/meshntf/internal/graph/element"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/ntf"
)

// progress reports a run to its callbacks, one call at a time. Events come from workers in this process and from manifests.
type progress struct {
	cfg        Config
	inputBytes int64

	mu        sync.Mutex
	bytesRead int64
	trials    map[int]admm.Trial
	// iterations has the last that was reported of each trial.
	iterations map[int]int
}

func (p *progress) finishReading() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bytesRead > 0 {
		p.cfg.Watch.Reading(p.inputBytes, p.inputBytes)
	}
}

// follow prepares for the iterations of some trials.
func (p *progress) follow(trials map[int]admm.Trial) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.trials = trials
	p.iterations = map[int]int{}
}

func (p *progress) hear(event any) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch event := event.(type) {
	case ingest.BytesRead:
		p.read(int64(event))
	case el.Iterated:
		p.iterated(event)
	}
}

func (p *progress) read(bytes int64) {
	// The sizes of chunks are estimates, so only finishReading reports the whole.
	almostAll := p.inputBytes - 1
	if p.bytesRead < almostAll && p.cfg.Watch.Reading != nil {
		p.bytesRead = min(p.bytesRead+bytes, almostAll)
		p.cfg.Watch.Reading(p.bytesRead, p.inputBytes)
	}
}

func (p *progress) iterated(event el.Iterated) {
	trial, isKnown := p.trials[event.Trial]
	r := event.Record
	if !isKnown || r.Iteration <= p.iterations[event.Trial] || p.cfg.Options.Progress == nil {
		return
	}
	p.iterations[event.Trial] = r.Iteration
	p.cfg.Options.Progress(ntf.Iteration{
		Rank: trial.Rank, Seed: trial.Seed, Number: r.Iteration, RelativeError: r.Error, Loss: r.Loss,
		PrimalResiduals: r.Primal, DualResiduals: r.Dual, Penalties: r.Penalty,
	})
}
