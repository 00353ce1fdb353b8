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
	// Each helper that is awake counts in idle, or else is owed one of the offers.
	idle   atomic.Int64
	offers = make(chan *job, 1024)
)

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

func nextJob() (j *job) {
	isOffered := func() bool {
		select {
		case j = <-offers:
		default:
		}
		return j != nil
	}
	if hasCore := idle.Add(1) < int64(runtime.GOMAXPROCS(0)); hasCore && poll(isOffered) || claimIdle() {
		return j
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
