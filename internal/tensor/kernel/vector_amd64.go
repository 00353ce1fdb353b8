//go:build !noasm

package kernel

import "golang.org/x/sys/cpu"

var (
	useVectors = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	// Only MulAdd is bound by arithmetic, and so gains from AVX-512. Its sums are the same either way.
	useWideVectors = useVectors && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ
)

var (
	strip4  = strip{mulAdd4, 4, tileHeight}
	strip8  = strip{mulAdd8, 8, tileHeight}
	strip12 = strip{mulAdd12, 12, 4}
	// wideStrips take two, three and four of AVX-512's vectors.
	wideStrips = [...]strip{{mulAdd16, 16, tileHeight}, {mulAdd24, 24, tileHeight}, {mulAdd32, 32, tileHeight}}
)

// firstStrip returns the strip to begin so many columns with, which is at most widest.
func firstStrip(columns, widest int) strip {
	columns = min(columns, widest)
	switch {
	case useWideVectors && columns >= 16:
		return wideStrips[columns/8-2]
	case columns >= 12 && columns != 16:
		// Sixteen would leave a strip of one vector, which takes nearly as long as one of two.
		return strip12
	case columns >= 8:
		return strip8
	}
	return strip4
}
