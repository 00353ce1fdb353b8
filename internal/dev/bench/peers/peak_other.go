//go:build !unix

package main

import (
	"math"
	"os"
)

// peakBytes is unknown without rusage.
func peakBytes(*os.ProcessState) float64 { return math.NaN() }
