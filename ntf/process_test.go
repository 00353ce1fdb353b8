package ntf_test

import (
	"runtime"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
)

func TestLibraryForcesNoCollection(t *testing.T) {
	// With fewer entries, not even the command line would force one.
	const entries = 1 << 19
	shape := []int{200, 200, 200}
	rng := fixture.Rand(1)
	indices := make([][]int, len(shape))
	values := make([]float64, entries)
	for e := range values {
		for mode, n := range shape {
			indices[mode] = append(indices[mode], rng.IntN(n))
		}
		values[e] = rng.Float64()
	}

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	x, err := ntf.NewSparse(shape, indices, values)
	fixture.Must(t, err)
	_, err = ntf.Factorize(t.Context(), x, ntf.Options{Rank: 2, MaxIterations: 2})
	fixture.Must(t, err)
	runtime.ReadMemStats(&after)
	if forced := after.NumForcedGC - before.NumForcedGC; forced != 0 {
		t.Errorf("the library forced %d collections", forced)
	}
}
