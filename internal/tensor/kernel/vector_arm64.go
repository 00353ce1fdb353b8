//go:build !noasm

package kernel

// Go requires NEON of every arm64 processor.
var useVectors, useWideVectors = true, false

// firstStrip returns the strip to begin so many columns with.
func firstStrip(columns, _ int) strip {
	if columns >= 8 {
		return strip{mulAdd8, 8, tileHeight}
	}
	return strip{mulAdd4, 4, tileHeight}
}
