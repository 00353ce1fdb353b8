package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"github.com/meshntf/meshntf/internal/dev/runnertest"
	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/internal/storage/store"
)

// fewIterations is enough for every kind of stage to have run at full size.
var fewIterations = []any{"--max-iterations", 3}

// processWorkers are the flags for two workers that run the program at a path.
func processWorkers(program string) []any {
	return []any{"--parallelism", 2, "--environment-type", "process", "--environment-config", program}
}

// generated writes a tensor whose blocks' job emits gigabytes, and returns its fit.
func (b *bench) generated(ctx context.Context, nonzeros int64) (job, error) {
	data := synth.Config{Shape: size(b, []int{700, 400_000, 9000}, []int{70, 400, 90}), Rank: 4, Nonzeros: size(b, nonzeros, nonzeros/10_000)}
	_, err := synth.Write(ctx, data, b.path("large.tns"))
	return job{b.path("large.tns"), 8, b.threads, fewIterations}, err
}

// flinkScale fits 120 million nonzeros with workers in processes of their own, and in the launcher.
func (b *bench) flinkScale(ctx context.Context) error {
	large, err := b.generated(ctx, 120e6)
	for seed := 1; seed <= b.runs && err == nil; seed++ {
		err = errors.Join(
			b.withProcessWorkers(ctx, "120 million nonzeros", large, seed),
			b.recordOnFlink(ctx, "120 million nonzeros, loopback workers", b.onFlink(large, "--parallelism", 2), "", seed))
	}
	return err
}

func (b *bench) flinkLargest(ctx context.Context) error {
	largest, err := b.generated(ctx, 300e6)
	if err != nil {
		return err
	}
	return b.withProcessWorkers(ctx, "300 million nonzeros", largest, 1)
}

// flinkRows fits a tensor whose iterations emit gigabytes.
func (b *bench) flinkRows(ctx context.Context) error {
	rows := size(b, 1_000_000, 100)
	data := synth.Config{Shape: []int{rows, rows, rows}, Rank: sparseRank, Nonzeros: int64(10 * rows), Skew: 2, Seed: 1}
	long := job{b.path("large.tns"), sparseRank, b.threads, append([]any{"--mesh", "2x2x2"}, fewIterations...)}
	if _, err := synth.Write(ctx, data, long.input); err != nil {
		return err
	}
	return b.withProcessWorkers(ctx, "three modes of a million rows on 2x2x2", long, 1)
}

// flinkHosts fits files in a bucket to convergence, with only the flags that such a cluster needs.
func (b *bench) flinkHosts(ctx context.Context) error {
	hosts, err := runnertest.FindHosts()
	if err != nil {
		return err
	}
	program, err := hosts.Install(b.launch)
	if err != nil {
		return err
	}
	data := synth.Config{Shape: size(b, []int{20_000, 2000, 50}, []int{200, 20, 50}), Rank: sparseRank, Nonzeros: size[int64](b, 105e6, 1e4), Skew: 2, Seed: 1}
	if _, err := synth.Write(ctx, data, b.path("large.tns")); err != nil {
		return err
	}
	if err := uploadInParts(ctx, b.path("large.tns"), store.Join(hosts.Bucket, "events")); err != nil {
		return err
	}
	output := store.Join(hosts.Bucket, "run")
	c := command{args: []string{b.launch, "fit"}}.
		with("--input", store.Join(hosts.Bucket, "events", "*"), "--rank", sparseRank, "--output", output).
		with("--runner", "flink", "--endpoint", hosts.Endpoint).
		with(processWorkers(program)...)
	return b.recordWithMemory("105 million nonzeros on several hosts", program, func() (fit, error) { return b.fitInto(ctx, c, output) })
}

// uploadInParts cuts a text file between lines, into objects of about 256 MB.
func uploadInParts(ctx context.Context, path, folder string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	lines := bufio.NewReader(file)
	for part := 0; ; part++ {
		if _, err := lines.Peek(1); errors.Is(err, io.EOF) {
			return nil
		}
		err := store.Write(ctx, store.Join(folder, fmt.Sprintf("part-%03d.tns", part)), store.Durable, func(w io.Writer) error {
			if _, err := io.Copy(w, io.LimitReader(lines, 256<<20)); err != nil {
				return err
			}
			restOfLine, _ := lines.ReadBytes('\n') // the file may end here
			_, err := w.Write(restOfLine)
			return err
		})
		if err != nil {
			return err
		}
	}
}

func (b *bench) withProcessWorkers(ctx context.Context, work string, j job, seed int) error {
	program, err := filepath.Abs(b.launch)
	if err != nil {
		return err
	}
	return b.recordOnFlink(ctx, work+", process workers", b.onFlink(j, processWorkers(program)...), program, seed)
}

func (b *bench) recordOnFlink(ctx context.Context, work string, j job, program string, seed int) error {
	return b.recordWithMemory(work, program, func() (fit, error) { return b.launchFit(ctx, j, seed) })
}

// recordWithMemory records a fit with the peaks of the cluster. program is the workers', or "" if they are in the launcher.
func (b *bench) recordWithMemory(work, program string, run func() (fit, error)) error {
	stop := watchCluster(program)
	f, err := run()
	peak := stop()
	if err != nil {
		return err
	}
	if peak.taskManager == 0 || peak.worker == 0 && program != "" {
		return errors.New("the cluster's processes were not seen in /proc")
	}
	b.record("%s: %.0f s in all, of which %.0f s for %d iterations on the mesh %v; %s at an error of %.6f; %.1f GB spilled in the rounds; "+
		"peak memory %.2f GB in a worker, %.2f GB in a task manager and %.2f GB in the launcher",
		work, f.seconds, f.Timings.IterateSeconds, f.Iterations, f.Mesh, f.Status, f.RelativeError, f.Counters["bytes_spilled"]/1e9,
		peak.worker/1e9, peak.taskManager/1e9, f.peakBytes/1e9)
	log.Print(b.figures[len(b.figures)-1])
	return nil
}
