package main

import (
	"bufio"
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
func (b *bench) generated(nonzeros int64) command {
	data := synth.Config{Shape: size(b, []int{700, 400_000, 9000}, []int{70, 400, 90}), Rank: 4, Nonzeros: size(b, nonzeros, nonzeros/10_000)}
	return b.job(b.generate("large.tns", data), 8, fewIterations...)
}

// flinkScale fits 120 million nonzeros with workers in processes of their own, and in the launcher.
func (b *bench) flinkScale() {
	large := b.generated(120e6)
	for seed := 1; seed <= b.runs; seed++ {
		b.withProcessWorkers("120 million nonzeros", large, seed)
		b.recordWithMemory("120 million nonzeros, loopback workers", "", func() fit { return b.launchFit(b.onFlink(large, "--parallelism", 2), seed) })
	}
}

func (b *bench) flinkLargest() {
	b.withProcessWorkers("300 million nonzeros", b.generated(300e6), 1)
}

// flinkRows fits a tensor whose iterations emit gigabytes.
func (b *bench) flinkRows() {
	rows := size(b, 1_000_000, 100)
	data := synth.Config{Shape: []int{rows, rows, rows}, Rank: sparseRank, Nonzeros: int64(10 * rows), Skew: 2, Seed: 1}
	long := b.job(b.generate("large.tns", data), sparseRank, "--mesh", "2x2x2").with(fewIterations...)
	b.withProcessWorkers("three modes of a million rows on 2x2x2", long, 1)
}

// flinkHosts fits files in a bucket to convergence, with only the flags that such a cluster needs.
func (b *bench) flinkHosts() {
	hosts, err := runnertest.FindHosts()
	b.check(err)
	program, err := hosts.Install(b.launch)
	b.check(err)
	data := synth.Config{Shape: size(b, []int{20_000, 2000, 50}, []int{200, 20, 50}), Rank: sparseRank, Nonzeros: size[int64](b, 105e6, 1e4), Skew: 2, Seed: 1}
	b.uploadInParts(b.generate("large.tns", data), store.Join(hosts.Bucket, "events"))
	c := command{args: []string{b.launch, "fit"}}.
		with("--input", store.Join(hosts.Bucket, "events", "*"), "--rank", sparseRank).
		with("--runner", "flink", "--endpoint", hosts.Endpoint).
		with(processWorkers(program)...)
	b.recordWithMemory("105 million nonzeros on several hosts", program, func() fit { return b.fitInto(c, store.Join(hosts.Bucket, "run")) })
}

// uploadInParts cuts a text file between lines, into objects of about 256 MB.
func (b *bench) uploadInParts(path, folder string) {
	file, err := os.Open(path)
	b.check(err)
	defer file.Close()
	lines := bufio.NewReader(file)
	for part := 0; ; part++ {
		if _, err := lines.Peek(1); errors.Is(err, io.EOF) {
			return
		}
		b.check(store.Write(b.ctx, store.Join(folder, fmt.Sprintf("part-%03d.tns", part)), store.Durable, func(w io.Writer) error {
			if _, err := io.Copy(w, io.LimitReader(lines, 256<<20)); err != nil {
				return err
			}
			restOfLine, _ := lines.ReadBytes('\n') // the file may end here
			_, err := w.Write(restOfLine)
			return err
		}))
	}
}

func (b *bench) withProcessWorkers(work string, job command, seed int) {
	program, err := filepath.Abs(b.launch)
	b.check(err)
	b.recordWithMemory(work+", process workers", program, func() fit { return b.launchFit(b.onFlink(job, processWorkers(program)...), seed) })
}

// recordWithMemory records a fit with the peaks of the cluster. program is the workers', or "" if they are in the launcher.
func (b *bench) recordWithMemory(work, program string, run func() fit) {
	var f fit
	stop := watchCluster(program)
	err := b.attempt(func() { f = run() })
	peak := stop()
	b.check(err)
	if peak.taskManager == 0 || peak.worker == 0 && program != "" {
		b.failf("the cluster's processes were not seen in /proc")
	}
	b.record("%s: %.0f s in all, of which %.0f s for %d iterations on the mesh %v; %s at an error of %.6f; %.1f GB spilled in the rounds; "+
		"peak memory %.2f GB in a worker, %.2f GB in a task manager and %.2f GB in the launcher",
		work, f.seconds, f.iterating(), f.Iterations, f.Mesh, f.Status, f.RelativeError, float64(f.Counters["bytes_spilled"])/1e9,
		peak.worker/1e9, peak.taskManager/1e9, f.peakBytes/1e9)
	log.Print(b.figures[len(b.figures)-1])
}
