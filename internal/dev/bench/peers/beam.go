package main

import (
	"fmt"
	"runtime"
	"time"

	"github.com/meshntf/meshntf/ntf"
)

// beamCost compares an iteration of launch, checkpoints included, with the same steps in memory.
func (b *bench) beamCost() {
	path := b.sparseFile(namesState)
	tensor := b.read(path)
	b.compare(fmt.Sprintf("%s, rank %d: an iteration on the direct runner", namesState, sparseRank), "ntf.Factorize", milliseconds,
		b.launchMeasure(b.fixedJob(path, sparseRank), fit.perIteration),
		func(seed int) float64 { return b.iterationInMemory(tensor, seed) })
}

// iterationInMemory times from the end of the first iteration to the end of the last.
func (b *bench) iterationInMemory(tensor *ntf.Tensor, seed int) float64 {
	var ends []time.Time
	runtime.GC()
	_, err := ntf.Factorize(b.ctx, tensor, ntf.Options{
		Rank: sparseRank, Seed: uint64(seed), Threads: b.threads,
		MaxIterations: b.iterations(), Tolerance: neverConverged,
		Progress: func(ntf.Iteration) { ends = append(ends, time.Now()) },
	})
	b.check(err)
	last := len(ends) - 1
	return ends[last].Sub(ends[0]).Seconds() / float64(last)
}
