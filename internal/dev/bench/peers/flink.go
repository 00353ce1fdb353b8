package main

import (
	"fmt"

	"github.com/meshntf/meshntf/internal/model/synth"
)

// onFlink returns the same job for the cluster.
func (b *bench) onFlink(job command, flags ...any) command {
	return job.with("--runner", "flink", "--endpoint", b.flinkEndpoint).with(flags...)
}

// flink sets a default fit, and an iteration of unrolled stages, beside the direct runner's.
func (b *bench) flink() {
	const against = "the direct runner"
	whole := b.job(b.zippedFile(namesState), sparseRank)
	b.compare(fmt.Sprintf("%s, rank %d, on Flink: a default fit", namesState, sparseRank), against, seconds,
		b.launchMeasure(b.onFlink(whole), fit.inAll), b.launchMeasure(whole, fit.inAll))

	data := synth.Config{Shape: size(b, []int{300_000, 100_000, 1000}, []int{300, 100, 10}), Rank: 8, Nonzeros: size[int64](b, 3e6, 3000), Skew: 2}
	split := b.job(b.generate("long.tns", data), sparseRank, "--mesh", "2x1x1")
	b.compare("3 million nonzeros on a 2x1x1 mesh, on Flink: an iteration, with the jobs' starts", against, seconds,
		b.launchMeasure(b.onFlink(split, "--parallelism", 2), fit.perIteration), b.launchMeasure(split, fit.perIteration))
}
