// Package heartbeat tells a launcher whether a job's workers are getting on. They share nothing but the store,
// so a worker rewrites a small file there for as long as it makes progress.
package heartbeat

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/meshntf/meshntf/internal/storage/checkpoint"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/watch"
)

// Sender sends the heartbeats of one stage's bundles. It travels to workers as JSON, and its zero value sends none.
type Sender struct {
	Dir      string        `json:",omitempty"`
	Job      uint32        `json:",omitempty"`
	Stage    string        `json:",omitempty"`
	Interval time.Duration `json:",omitempty"`
}

var workerID = rand.Uint64()

// last is this process's last heartbeat.
var last struct {
	sync.Mutex
	job uint32
	at  time.Time
}

// Start reports that a bundle has begun, and then after each interval in which this process made progress.
// No heartbeat is written once stop has returned.
func (s Sender) Start(ctx context.Context) (stop func()) {
	if s.Interval == 0 {
		return func() {}
	}
	stopped := make(chan struct{})
	var sending sync.WaitGroup
	sending.Go(func() {
		ticks := time.NewTicker(s.Interval)
		defer ticks.Stop()
		isReported := s.beat(ctx)
		reported := measure()
		for {
			select {
			case <-stopped:
				return
			case <-ctx.Done():
				return
			case <-ticks.C:
			}
			now := measure()
			if !isReported || now.isProgressSince(reported) {
				isReported = s.beat(ctx)
				reported = measure()
			}
		}
	})
	return func() {
		close(stopped)
		sending.Wait()
	}
}

// beat says whether it stored a heartbeat. A failure shows as silence.
func (s Sender) beat(ctx context.Context) bool {
	if !s.takeTurn() {
		return false
	}
	const patience = 5 // intervals
	ctx, cancel := context.WithTimeout(ctx, patience*s.Interval)
	defer cancel()
	return store.WriteFile(ctx, checkpoint.HeartbeatPath(s.Dir, workerID), store.Scratch, []byte(s.Stage)) == nil
}

// takeTurn keeps short bundles from each costing a write.
func (s Sender) takeTurn() bool {
	last.Lock()
	defer last.Unlock()
	if last.job == s.Job && time.Since(last.at) < s.Interval/2 {
		return false
	}
	last.job = s.Job
	last.at = time.Now()
	return true
}

// work is what this process has done up to some time.
type work struct {
	at        time.Time
	steps     uint64
	processor time.Duration
}

func measure() work { return work{time.Now(), watch.Steps(), processorTime()} }

// isProgressSince counts a step, or a long computation that takes none.
func (w work) isProgressSince(earlier work) bool {
	// An idle worker still answers its runner and collects garbage.
	const busyShare = 0.05
	return w.steps != earlier.steps || (w.processor-earlier.processor).Seconds() > busyShare*w.at.Sub(earlier.at).Seconds()
}
