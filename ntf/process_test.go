package ntf_test

import (
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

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

type panicking struct{}

func (panicking) Traits() ntf.Traits { return ntf.Traits{} }
func (panicking) Project(*mat.Dense) { panic("no projection") }

func init() {
	ntf.RegisterConstraint("panicking", func(string) (ntf.Constraint, error) { return panicking{}, nil })
}

func TestPanicInAConstraintBecomesAnError(t *testing.T) {
	// The first mode is long enough for several threads.
	x := fixture.Of(fixture.Planted(1, 2, 20000, 2, 2)).Tensor(t)
	fit := func(constraint string) error {
		_, err := ntf.Factorize(t.Context(), x, ntf.Options{Rank: 2, MaxIterations: 2, Threads: 4, Constraints: []string{constraint}})
		return err
	}
	err := fit("1=panicking")
	if err == nil || !strings.Contains(err.Error(), "no projection") || !strings.Contains(err.Error(), "panicking.Project") {
		t.Errorf("want the panic's value and stack, got %v", err)
	}
	fixture.Must(t, fit("nonneg"))
}
