package bulk

import (
	"slices"
	"sync"
	"unsafe"
	"weak"
)

// An iteration asks for the same sizes as the last. Handing those back spares it the clearing and the page faults
// of new memory, and the collector its work. The references are weak, so an array that no one wants is freed.
var recycled struct {
	sync.Mutex
	arrays []spare
}

type spare struct {
	start weak.Pointer[byte]
	size  int
}

// Recycle offers s, which no one may use afterwards, to a later Make or Unset of its size in bytes.
// If s is part of a longer array, the rest stays the caller's, including any capacity beyond len(s).
func Recycle[T Number](s []T) {
	memory := Bytes(s)
	if len(memory) < large {
		return
	}
	// The next owner may have wider elements, which must be aligned.
	if address(&memory[0])%unsafe.Alignof(uint64(0)) != 0 {
		return
	}
	recycled.Lock()
	defer recycled.Unlock()
	recycled.arrays = slices.DeleteFunc(recycled.arrays, func(a spare) bool { return a.isFreedOrOverlaps(memory) })
	recycled.arrays = append(recycled.arrays, spare{weak.Make(&memory[0]), len(memory)})
}

// isFreedOrOverlaps says that a must go when memory is offered. Overlapping offers would give the same bytes two owners.
func (a spare) isFreedOrOverlaps(memory []byte) bool {
	start := a.start.Value()
	if start == nil {
		return true
	}
	own := address(start)
	other := address(&memory[0])
	return own < other+uintptr(len(memory)) && other < own+uintptr(a.size)
}

func address(b *byte) uintptr { return uintptr(unsafe.Pointer(b)) }

// reuse returns a recycled array of n values, or nil.
func reuse[T Number](n int) []T {
	size := n * sizeOf[T]()
	if size < large {
		return nil
	}
	recycled.Lock()
	defer recycled.Unlock()
	for i, a := range slices.Backward(recycled.arrays) {
		if a.size != size {
			continue
		}
		start := a.start.Value()
		if start != nil {
			recycled.arrays = slices.Delete(recycled.arrays, i, i+1)
			return unsafe.Slice((*T)(unsafe.Pointer(start)), n)
		}
	}
	return nil
}
