package machine

import (
	"math"
	"runtime/debug"
	"testing"
)

func TestTuneWorker(t *testing.T) {
	all := Memory()
	const share = -1 // stands for a limit that follows the free memory
	type settings struct {
		percent       int
		limit, memory int64
	}
	for _, test := range []struct {
		gogc, gomemlimit string
		// before is what the runtime makes of the two variables at the start of a process.
		before, want settings
	}{
		{"", "", settings{100, math.MaxInt64, all}, settings{shufflingPercent, share, all}},
		{"200", "", settings{200, math.MaxInt64, all}, settings{200, share, all}},
		{"", "256MiB", settings{100, 256 << 20, all}, settings{shufflingPercent, 256 << 20, 256 << 20}},
		{"", "off", settings{100, math.MaxInt64, all}, settings{shufflingPercent, math.MaxInt64, all}},
	} {
		t.Setenv("GOGC", test.gogc)
		t.Setenv("GOMEMLIMIT", test.gomemlimit)
		percent := debug.SetGCPercent(test.before.percent)
		limit := debug.SetMemoryLimit(test.before.limit)
		TuneWorker()
		shares := Spare() < all
		if shares {
			sharers = 0
			stopLooking()
		}
		got := settings{debug.SetGCPercent(percent), debug.SetMemoryLimit(limit), Memory()}
		if shares && got.limit <= all/5*4 {
			got.limit = share
		}
		workerLimit.Store(0)
		limitsHeap.Store(false)
		if got != test.want {
			t.Errorf("GOGC=%s GOMEMLIMIT=%s: got %+v, want %+v", test.gogc, test.gomemlimit, got, test.want)
		}
	}
}
