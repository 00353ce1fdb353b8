// Package bulk allocates the large numeric arrays of a fit, and views them as bytes.
package bulk

import (
	"strings"
	"unsafe"

	"github.com/meshntf/meshntf/internal/sys/parallel"
)

// Number is an element of an array. None holds a pointer.
type Number interface {
	~byte | ~uint32 | ~uint64 | ~float64
}

// Below this size an array is not worth special care.
const large = 64 << 10

// Make returns n zeros.
func Make[T Number](n int) []T {
	s := Unset[T](n)
	Clear(s, 1)
	return s
}

// Clear zeroes s on several threads.
func Clear[T Number](s []T, threads int) {
	const share = 1 << 17
	parallel.For(threads, (len(s)+share-1)/share, func(_, i int) { clear(s[i*share : min((i+1)*share, len(s))]) })
}

// Unset returns n arbitrary values, for a caller that sets them all. Clearing an array on one
// thread would take a tenth of an iteration's time, and a Builder is the runtime's only way round it.
func Unset[T Number](n int) []T {
	size := n * int(unsafe.Sizeof(T(0)))
	if size < large {
		return make([]T, n)
	}
	if s := reuse[T](n); s != nil {
		return s
	}
	var b strings.Builder
	b.Grow(size)
	b.WriteByte(0)
	s := unsafe.Slice((*T)(unsafe.Pointer(unsafe.StringData(b.String()))), n)
	preferHugePages(Bytes(s))
	return s
}

// Bytes returns the memory of s.
func Bytes[T Number](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(T(0))))
}
