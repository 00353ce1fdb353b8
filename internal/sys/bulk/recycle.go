package bulk

import (
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"sync"
	"unsafe"
	"weak"
)

// An iteration asks for the same sizes as the last. Handing those back spares it the page faults of
// fresh memory and the collector its work. The references are weak, so an array that no one wants is freed.
var recycled struct {
	sync.Mutex
	arrays []spare
}

type spare struct {
	start weak.Pointer[byte]
	size  int
}

// Recycle offers an array, which no one may use afterwards, to a later Make or Unset of its size.
func Recycle[T Number](s []T) {
	memory := Bytes(s)
	if len(memory) < large {
		return
	}
	recycled.Lock()
	defer recycled.Unlock()
	recycled.arrays = slices.DeleteFunc(recycled.arrays, func(a spare) bool { return a.start.Value() == nil })
	recycled.arrays = append(recycled.arrays, spare{weak.Make(&memory[0]), len(memory)})
}

// Reclaim returns memory to the system now, after a caller has dropped this many bytes and before it asks for as many
// again. Left to itself, the heap would grow by both, as a large array does not fit the gaps that small ones leave.
func Reclaim(bytes int) {
	const fewestBytes, leastShare = 4 << 20, 32
	if bytes < fewestBytes {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	if metrics.Read(live); uint64(bytes) >= live[0].Value.Uint64()/leastShare {
		debug.FreeOSMemory()
	}
}

// reuse returns a recycled array of n values, or nil.
func reuse[T Number](n int) []T {
	size := n * int(unsafe.Sizeof(T(0)))
	recycled.Lock()
	defer recycled.Unlock()
	for i, a := range slices.Backward(recycled.arrays) {
		if a.size != size {
			continue
		}
		if start := a.start.Value(); start != nil {
			recycled.arrays = slices.Delete(recycled.arrays, i, i+1)
			return unsafe.Slice((*T)(unsafe.Pointer(start)), n)
		}
	}
	return nil
}
