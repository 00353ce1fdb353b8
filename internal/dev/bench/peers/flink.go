package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/meshntf/meshntf/internal/model/synth"
)

// onFlink returns the same job for the cluster.
func (b *bench) onFlink(j job, flags ...any) job {
	j.flags = append(append([]any{"--runner", "flink", "--endpoint", b.flinkEndpoint}, flags...), j.flags...)
	return j
}

// flink sets a default fit, and an iteration of unrolled stages, beside the direct runner's.
func (b *bench) flink(ctx context.Context) error {
	const against = "the direct runner"
	whole := job{filepath.Join(b.data, namesState+".tns.gz"), sparseRank, b.threads, nil}
	if b.tiny {
		path, err := b.sparseFile(ctx, namesState)
		if err != nil {
			return err
		}
		whole.input = path
	}
	inAll := func(f fit) float64 { return f.seconds }
	err := b.compare(fmt.Sprintf("%s, rank %d, on Flink: a default fit", namesState, sparseRank), against, seconds,
		b.launchMeasure(ctx, b.onFlink(whole), inAll), b.launchMeasure(ctx, whole, inAll))
	if err != nil {
		return err
	}
	data := synth.Config{Shape: size(b, []int{300_000, 100_000, 1000}, []int{300, 100, 10}), Rank: 8, Nonzeros: size[int64](b, 3e6, 3000), Skew: 2}
	split := job{b.path("long.tns"), sparseRank, b.threads, []any{"--mesh", "2x1x1"}}
	if _, err := synth.Write(ctx, data, split.input); err != nil {
		return err
	}
	return b.compare("3 million nonzeros on a 2x1x1 mesh, on Flink: an iteration, with the jobs' starts", against, seconds,
		b.launchMeasure(ctx, b.onFlink(split, "--parallelism", 2), fit.perIteration), b.launchMeasure(ctx, split, fit.perIteration))
}
