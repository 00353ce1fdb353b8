//go:build !amd64 || noasm

package kernel

var useVectors, useWideVectors = false, false

var (
	mulAddVector      = func(c Matrix, a Strided, b Matrix, _ []float64) { mulAddGo(c, a, b) }
	gatherSumsVector  = gatherSumsGo
	rowProductsVector = rowProductsGo
	combineVector     = combineGo
	reflectVector     = reflectGo
)
