package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// An iteration is a dozen jobs of under a millisecond, and waking a sleeping core can take a tenth
// of that. So a helper stays awake for a moment after a job, in case there is another.
const patience = time.Millisecond

var (
	// idle counts the helpers that wait for a job and have not been claimed.
	idle atomic.Int64
	// offers carries one job for each helper that was claimed.
	offers = make(chan *job, 1024)
)

// recruit gives j to an idle helper, or to a new one.
func recruit(j *job) {
	if claimIdle() {
		offers <- j
	} else {
		go help(j)
	}
}

func claimIdle() bool {
	for n := idle.Load(); n > 0; n = idle.Load() {
		if idle.CompareAndSwap(n, n-1) {
			return true
		}
	}
	return false
}

func help(j *job) {
	for ; j != nil; j = nextJob() {
		j.work(int(j.helpers.Add(1)))
	}
}

// nextJob waits a moment for another job. It returns nil if the helper should end.
func nextJob() (j *job) {
	isOffered := func() bool {
		select {
		case j = <-offers:
		default:
		}
		return j != nil
	}
	hasCore := idle.Add(1) < int64(runtime.GOMAXPROCS(0))
	if hasCore && poll(isOffered) {
		return j
	}
	// A helper leaves by claiming itself. If a caller was quicker, its job is on the way.
	if claimIdle() {
		return nil
	}
	return <-offers
}

// poll waits for a condition without sleeping, and gives up after patience. Other goroutines get their turns.
func poll(isMet func() bool) bool {
	const pollsPerTurn = 4096
	for began := time.Now(); time.Since(began) < patience; runtime.Gosched() {
		for range pollsPerTurn {
			if isMet() {
				return true
			}
		}
	}
	return false
}
