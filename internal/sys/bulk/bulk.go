// Package bulk allocates the large numeric arrays of a fit, and views them as bytes.
package bulk

import (
	"unsafe"

	"github.com/meshntf/meshntf/internal/sys/parallel"
)

// Number is an element of an array. None holds a pointer.
type Number interface {
	~byte | ~uint16 | ~uint32 | ~uint64 | ~float64
}

// Sizes in bytes.
const (
	smallPage = 4 << 10
	large     = 32 << 10 // a smaller array is not worth recycling
)

// Make returns n zeros.
func Make[T Number](n int) []T {
	s := reuse[T](n)
	if s != nil {
		clear(s)
		return s
	}
	s = allocate[T](n)
	// A new page that is read before it is written faults twice, and may not become a huge page.
	for i := 0; i < n; i += smallPage / sizeOf[T]() {
		s[i] = 0
	}
	return s
}

// Clear zeroes s on several threads.
func Clear[T Number](s []T, threads int) {
	const share = 1 << 17
	parallel.For(threads, (len(s)+share-1)/share, func(_, i int) { clear(s[i*share : min((i+1)*share, len(s))]) })
}

// Unset returns n arbitrary values, for a caller that sets them all. It spares a recycled array the clearing.
func Unset[T Number](n int) []T {
	s := reuse[T](n)
	if s != nil {
		return s
	}
	return allocate[T](n)
}

// allocate returns n zeros. The runtime does not touch memory that comes straight from the system,
// so the advice on pages is in time for it, and the threads that fill it share its page faults.
func allocate[T Number](n int) []T {
	s := make([]T, n)
	preferHugePages(Bytes(s))
	return s
}

// Bytes returns the memory of s.
func Bytes[T Number](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*sizeOf[T]())
}

func sizeOf[T Number]() int { return int(unsafe.Sizeof(T(0))) }
