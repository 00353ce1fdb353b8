package settings

import "github.com/meshntf/meshntf/internal/solve/admm"

// Iteration has the fields of ntf.Iteration.
type Iteration struct {
	Rank                                      int
	Seed                                      uint64
	Number                                    int
	RelativeError                             float64
	PrimalResiduals, DualResiduals, Penalties []float64
}

// IterationOf returns a record as Options.Progress takes it.
func IterationOf(t admm.Trial, r admm.Record) Iteration {
	return Iteration{t.Rank, t.Seed, r.Iteration, r.Error, r.Primal, r.Dual, r.Penalty}
}
