package bulk

import (
	"runtime"
	"slices"
	"testing"
)

// forgetSpares keeps one test's offers from the next.
func forgetSpares(t *testing.T) {
	t.Cleanup(func() { recycled.arrays = nil })
}

func isNonzero(x float64) bool { return x != 0 }

func TestMakeGivesZerosFromAnyMemory(t *testing.T) {
	forgetSpares(t)
	for _, n := range []int{0, 1, large/8 - 1, large / 8, 1<<20 + 1} {
		used := slices.Repeat([]float64{1}, n)
		Recycle(used)
		first := Make[float64](n)
		second := Make[float64](n)
		for _, s := range [][]float64{first, second} {
			if len(s) != n || slices.ContainsFunc(s, isNonzero) {
				t.Errorf("did not get %d zeros", n)
			}
		}
		if 8*n >= large && (&first[0] != &used[0] || &second[0] == &used[0]) {
			t.Errorf("an array of %d was not reused exactly once", n)
		}
	}
}

func TestRecyclingAPartLeavesTheRestAlone(t *testing.T) {
	forgetSpares(t)
	const n = large
	whole := slices.Repeat([]float64{1}, 3*n)
	Recycle(whole[n : 2*n])
	runtime.GC()
	part := Make[float64](n)
	if &part[0] != &whole[n] || cap(part) != n {
		t.Fatalf("got other memory, or a capacity of %d", cap(part))
	}
	if slices.Contains(whole[:n], 0) || slices.Contains(whole[2*n:], 0) {
		t.Error("clearing the part changed its neighbours")
	}
}

func TestOverlappingOffersHaveOneOwner(t *testing.T) {
	forgetSpares(t)
	const n = large
	for name, other := range map[string][2]int{"the same": {0, n}, "shifted": {n / 2, n + n/2}, "the whole": {0, 2 * n}} {
		whole := make([]float64, 2*n)
		Recycle(whole[:n])
		Recycle(whole[other[0]:other[1]])
		first := Make[float64](other[1] - other[0])
		second := Make[float64](n)
		for i := range first {
			first[i] = 1
		}
		if slices.ContainsFunc(second, isNonzero) {
			t.Errorf("%s: two arrays share memory", name)
		}
		runtime.KeepAlive(whole)
	}
}

func TestMisalignedBytesAreNotReused(t *testing.T) {
	forgetSpares(t)
	whole := make([]byte, large+1)
	Recycle(whole[1:])
	if &Bytes(Unset[float64](large / 8))[0] == &whole[1] {
		t.Error("got floats at an odd address")
	}
}

func TestReclaimCollectsOnlyIfAllowed(t *testing.T) {
	t.Cleanup(func() { mayCollect.Store(false) })
	forced := func(bytes int) uint32 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		Reclaim(bytes)
		runtime.ReadMemStats(&after)
		return after.NumForcedGC - before.NumForcedGC
	}
	if n := forced(1 << 30); n != 0 {
		t.Errorf("forced %d collections unasked", n)
	}
	AllowCollections()
	if n := forced(1 << 30); n != 1 {
		t.Errorf("forced %d collections for a gigabyte", n)
	}
	if n := forced(1 << 10); n != 0 {
		t.Errorf("forced %d collections for a kilobyte", n)
	}
}
