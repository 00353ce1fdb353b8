//go:build !noasm

package kernel

// Go requires NEON of every arm64 processor.
var useVectors, useWideVectors = true, false

var mulAddByWidth = [...]mulAddKernel{mulAdd4, mulAdd8}
