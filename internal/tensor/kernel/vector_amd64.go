//go:build !noasm

package kernel

import "golang.org/x/sys/cpu"

var (
	useVectors = cpu.X86.HasAVX2 && cpu.X86.HasFMA
	// Only MulAdd is bound by arithmetic, and so gains from AVX-512. Its sums are the same either way.
	useWideVectors = useVectors && cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ
)

var mulAddByWidth = [...]mulAddKernel{mulAdd4, mulAdd8, mulAdd16, mulAdd24, mulAdd32}
