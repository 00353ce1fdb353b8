package machine

import (
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"testing"
)

// Workers arrive one by one and take all that they may, while a runner's heap grows to half the host.
func TestGreedyWorkersLeaveAHostSomeMemory(t *testing.T) {
	const total = 64 << 30
	const growth = 100 << 20 // of a process, between two looks
	for _, count := range []int{1, 2, 8, 32} {
		var workers []int64
		var runner, used int64
		for step := range 4000 {
			if step%100 == 0 && len(workers) < count {
				workers = append(workers, 0)
			}
			_, limit := shareOf(total-used, total)
			if step > 1000 {
				runner = min(runner+growth, total/2)
			}
			used = runner
			for i := range workers {
				workers[i] = min(workers[i]+growth, limit)
				used += workers[i]
			}
			if used >= total {
				t.Fatalf("%d workers filled the host in step %d", count, step)
			}
		}
		if least := slices.Min(workers); least < total/int64(8*count) {
			t.Errorf("one of %d workers has only %d bytes", count, least)
		}
	}
}

func TestAShortageLowersTheLimitsAndIsReported(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	defer OnShortage(shed)
	defer spare.Store(0)
	defer limitsHeap.Store(false)
	var seen int64
	OnShortage(func() bool {
		seen = Spare()
		return true
	})
	const want = 100 << 20
	root := rootWith(map[string]string{"sys/fs/cgroup/memory.max": fmt.Sprint(Memory()/reserveParts + want)})
	before := debug.SetMemoryLimit(-1)
	look(root)
	if limit := debug.SetMemoryLimit(-1); seen != want || limit != before {
		t.Errorf("in a library, %d bytes are spare and the limit went from %d to %d", seen, before, limit)
	}
	limitsHeap.Store(true)
	look(root)
	if limit := debug.SetMemoryLimit(-1); limit != heapPerSpare*want {
		t.Errorf("the limit is %d", limit)
	}
}

func TestSharingLastsUntilTheLastStop(t *testing.T) {
	first, second := Share(), Share()
	first()
	if Spare() >= Memory() {
		t.Errorf("%d bytes of %d are spare", Spare(), Memory())
	}
	second()
	if Spare() != math.MaxInt64 {
		t.Errorf("%d bytes are spare after the last stop", Spare())
	}
}
