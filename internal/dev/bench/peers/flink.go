package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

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
	split, err := b.longModes(ctx, size[int64](b, 3e6, 3000))
	if err != nil {
		return err
	}
	split.flags = []any{"--mesh", "2x1x1"}
	return b.compare("3 million nonzeros on a 2x1x1 mesh, on Flink: an iteration, with the jobs' starts", against, seconds,
		b.launchMeasure(ctx, b.onFlink(split, "--parallelism", 2), fit.perIteration), b.launchMeasure(ctx, split, fit.perIteration))
}

func (b *bench) longModes(ctx context.Context, nonzeros int64) (job, error) {
	data := synth.Config{Shape: size(b, []int{300_000, 100_000, 1000}, []int{300, 100, 10}), Rank: 8, Nonzeros: nonzeros, Skew: 2}
	_, err := synth.Write(ctx, data, b.path("long.tns"))
	return job{b.path("long.tns"), sparseRank, b.threads, nil}, err
}

// flinkScale fits 30 million nonzeros once on the default mesh and once on a split one, with workers in processes of their own.
func (b *bench) flinkScale(ctx context.Context) error {
	large, err := b.longModes(ctx, size[int64](b, 3e7, 30_000))
	if err != nil {
		return err
	}
	program, err := filepath.Abs(b.launch)
	if err != nil {
		return err
	}
	for _, mesh := range [][]any{nil, {"--mesh", "2x1x1"}} {
		large.flags = mesh
		stop := watchWorkers(program)
		f, err := b.launchFit(ctx, b.onFlink(large, "--parallelism", 2, "--environment-type", "process", "--environment-config", program), 1)
		workerBytes := stop()
		if err != nil {
			return err
		}
		if workerBytes == 0 {
			return errors.New("no worker was seen in /proc")
		}
		b.record("30 million nonzeros on Flink %v: %.0f s in all, %d iterations of %.2f s, peak memory %.2f GB in a worker and %.2f GB in the launcher",
			mesh, f.seconds, f.Iterations, f.perIteration(), workerBytes/1e9, f.peakBytes/1e9)
	}
	return nil
}

// watchWorkers reads Linux's high-water marks until stop, which returns the highest of any worker that runs program.
func watchWorkers(program string) (stop func() float64) {
	result := make(chan float64)
	go func() {
		var peak float64
		for {
			select {
			case result <- peak:
				return
			case <-time.After(200 * time.Millisecond):
				peak = max(peak, workersPeak(program))
			}
		}
	}()
	return func() float64 { return <-result }
}

func workersPeak(program string) (peak float64) {
	processes, _ := filepath.Glob("/proc/[0-9]*") // the pattern is valid
	for _, process := range processes {
		// A process that has ended reads as empty.
		commandLine, _ := os.ReadFile(filepath.Join(process, "cmdline"))
		if !strings.HasPrefix(string(commandLine), program+"\x00--id=") {
			continue
		}
		status, _ := os.ReadFile(filepath.Join(process, "status"))
		for line := range bytes.Lines(status) {
			var kilobytes float64
			if scan(line, "VmHWM: %f kB", &kilobytes) {
				peak = max(peak, 1024*kilobytes)
			}
		}
	}
	return peak
}
