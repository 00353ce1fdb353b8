package main

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/meshntf/meshntf/ntf"
)

// beamCost compares an iteration of launch, checkpoints included, with the same steps in memory.
func (b *bench) beamCost(ctx context.Context) error {
	path, err := b.sparseFile(ctx, namesState)
	if err != nil {
		return err
	}
	tensor, err := readTensor(ctx, path)
	if err != nil {
		return err
	}
	return b.compare(fmt.Sprintf("%s, rank %d: an iteration on the direct runner", namesState, sparseRank), "ntf.Factorize", milliseconds,
		b.launchMeasure(ctx, b.fixedJob(path, sparseRank, b.threads), fit.perIteration),
		func(seed int) (float64, error) { return b.iterationInMemory(ctx, tensor, seed) })
}

// iterationInMemory times from the end of the first iteration to the end of the last.
func (b *bench) iterationInMemory(ctx context.Context, tensor *ntf.Tensor, seed int) (float64, error) {
	var ends []time.Time
	runtime.GC()
	_, err := ntf.Factorize(ctx, tensor, ntf.Options{
		Rank: sparseRank, Seed: uint64(seed), Threads: b.threads,
		MaxIterations: b.iterations(), Tolerance: neverConverged,
		Progress: func(ntf.Iteration) { ends = append(ends, time.Now()) },
	})
	if err != nil {
		return 0, err
	}
	last := len(ends) - 1
	return ends[last].Sub(ends[0]).Seconds() / float64(last), nil
}

func readTensor(ctx context.Context, path string) (*ntf.Tensor, error) {
	shape, parts, err := readEntries(ctx, path)
	if err != nil {
		return nil, err
	}
	indices := make([][]int, len(shape))
	var values []float64
	for _, part := range parts {
		values = append(values, part.Values...)
		for mode, index := range part.Index {
			for _, i := range index {
				indices[mode] = append(indices[mode], int(i))
			}
		}
	}
	return ntf.NewSparse(shape, indices, values)
}
