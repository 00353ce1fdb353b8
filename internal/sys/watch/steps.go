package watch

import (
	"io"
	"sync/atomic"
)

var steps atomic.Uint64

// Step notes that this process has got on with its work.
func Step() { steps.Add(1) }

// Steps counts those so far.
func Steps() uint64 { return steps.Load() }

// Reader takes a step for each read of r, so that a slow download counts as work.
func Reader(r io.Reader) io.Reader { return io.TeeReader(r, stepper{}) }

type stepper struct{}

func (stepper) Write(p []byte) (int, error) {
	Step()
	return len(p), nil
}
