package machine

import (
	"io/fs"
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"
)

// Workers share a host with each other and with a runner whose heap grows, and none knows of the others.
// So each bounds itself by a multiple of what is still free, as the queues of a network switch do
// (Choudhury and Hahne's dynamic thresholds). However many there are, they tend to equal shares and leave some free.

const (
	// heapPerSpare lets a worker that is alone take four fifths. Its cache, bounded by Spare itself, may take half.
	heapPerSpare = 4
	// One part in reserveParts of the memory is never spare. It is for what others take between two looks.
	reserveParts = 16
	// leastSpare keeps a worker on a full host going.
	leastSpare   = 64 << 20
	lookInterval = 100 * time.Millisecond
)

var (
	// spare is 0 while this process does not share.
	spare atomic.Int64
	// limitsHeap says that the program has left the runtime's memory limit to Share.
	limitsHeap atomic.Bool
	shed       = func() bool { return false }

	sharingMu   sync.Mutex
	sharers     int
	stopLooking func()
)

// Spare bounds what a process that shares its host may keep without need. In any other it is no bound.
func Spare() int64 {
	if bytes := spare.Load(); bytes > 0 {
		return bytes
	}
	return math.MaxInt64
}

// OnShortage names, from an init function, what gives up memory when Spare has fallen. It reports whether it did.
func OnShortage(giveUp func() bool) { shed = giveUp }

// Share has Spare follow the free memory until stop is called. After TuneForShuffles, the runtime's memory limit does too.
func Share() (stop func()) {
	sharingMu.Lock()
	defer sharingMu.Unlock()
	sharers++
	if sharers == 1 {
		stopLooking = keepLooking(os.DirFS("/"))
	}
	return func() {
		sharingMu.Lock()
		defer sharingMu.Unlock()
		sharers--
		if sharers == 0 {
			stopLooking()
		}
	}
}

func keepLooking(root fs.FS) (stop func()) {
	look(root)
	done := make(chan struct{})
	var looking sync.WaitGroup
	looking.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(lookInterval):
				look(root)
			}
		}
	})
	return func() {
		close(done)
		looking.Wait()
		spare.Store(0)
	}
}

func look(root fs.FS) {
	bytes, heapLimit := shareOf(freeMemory(root), Memory())
	spare.Store(bytes)
	isOver := false
	if limitsHeap.Load() {
		debug.SetMemoryLimit(heapLimit)
		isOver = heldBytes() > heapLimit
	}
	// An idle worker allocates nothing, so it would not collect by itself.
	if shed() || isOver {
		debug.FreeOSMemory()
	}
}

// shareOf returns what a process may take when free bytes of total are left.
func shareOf(free, total int64) (spare, heapLimit int64) {
	spare = max(min(free, total)-total/reserveParts, leastSpare)
	return spare, min(heapPerSpare*spare, total/(heapPerSpare+1)*heapPerSpare)
}

// heldBytes is what the runtime compares with its memory limit.
func heldBytes() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}
