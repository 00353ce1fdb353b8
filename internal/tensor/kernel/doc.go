// Package kernel has the few inner loops that a fit spends its time in.
//
// Each kernel is AVX2/FMA assembly (MulAdd also AVX-512), chosen at run time, or NEON assembly on arm64. Its portable Go
// twin defines what it computes and serves other processors and the noasm build tag. Kernels run on the
// calling goroutine, allocate nothing, and trust the indices that they are given.
package kernel

//go:generate go run -C ../../../tools ./kernelgen -out ../internal/tensor/kernel/vector_amd64.s -stubs ../internal/tensor/kernel/stubs_amd64.go -pkg kernel
//go:generate go run -C ../../../tools ./kernelgen/neon -out ../internal/tensor/kernel/vector_arm64.s -stubs ../internal/tensor/kernel/stubs_arm64.go
