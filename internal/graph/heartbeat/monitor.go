package heartbeat

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/meshntf/meshntf/internal/storage/checkpoint"
	"github.com/meshntf/meshntf/internal/storage/store"
)

// beatsPerTimeout lets many heartbeats be late or lost before a job counts as stalled.
const beatsPerTimeout = 20

// Monitor follows the heartbeats of one job.
type Monitor struct {
	Dir string
	// Timeout is how long the workers may all be silent.
	Timeout time.Duration
	// AwaitsFirst counts no time before the first heartbeat.
	AwaitsFirst bool
}

// Stall is the error of a job whose workers fell silent.
type Stall struct {
	Timeout time.Duration
	// Stage is that of the last heartbeat, or "" if none came.
	Stage string
}

func (s *Stall) Error() string {
	if s.Stage == "" {
		return fmt.Sprintf("no worker began its first stage in %v", s.Timeout)
	}
	return fmt.Sprintf("no progress for %v since the stage %q", s.Timeout, s.Stage)
}

func (m Monitor) interval() time.Duration { return m.Timeout / beatsPerTimeout }

// Sender returns what the job's stages need.
func (m Monitor) Sender() Sender {
	return Sender{Dir: m.Dir, Job: rand.Uint32(), Interval: m.interval()}
}

// Watch returns a *Stall once the workers have been silent for the timeout, or nil when ctx ends.
// It counts ticks and compares versions, so neither a sleeping launcher nor another host's clock misleads it.
func (m Monitor) Watch(ctx context.Context) error {
	ticks := time.NewTicker(m.interval())
	defer ticks.Stop()
	versions := map[string]string{}
	stall := &Stall{Timeout: m.Timeout}
	for silent := 0; silent < beatsPerTimeout; {
		select {
		case <-ctx.Done():
			return nil
		case <-ticks.C:
		}
		if stage, isNew := m.poll(ctx, versions); isNew {
			stall.Stage = stage
			silent = 0
		} else if stall.Stage != "" || !m.AwaitsFirst {
			silent++
		}
	}
	return stall
}

// poll returns the stage of a heartbeat that is not yet in versions. A store that fails shows as silence.
func (m Monitor) poll(ctx context.Context, versions map[string]string) (stage string, isNew bool) {
	ctx, cancel := context.WithTimeout(ctx, m.Timeout/4)
	defer cancel()
	files, _ := checkpoint.Heartbeats(ctx, m.Dir)
	var changed string
	for _, file := range files {
		if versions[file.Path] != file.Version {
			versions[file.Path] = file.Version
			changed = file.Path
		}
	}
	if changed == "" {
		return "", false
	}
	text, err := store.ReadFile(ctx, changed)
	return string(text), err == nil
}
