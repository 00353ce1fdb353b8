package runner_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/metrics"
	"strings"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/meshntf/meshntf/internal/dev/runnertest"
	"github.com/meshntf/meshntf/internal/runner"
	"github.com/meshntf/meshntf/internal/storage/store"
)

func TestMain(m *testing.M) {
	runnertest.Init()
	os.Exit(m.Run())
}

func init() {
	register.Function2x0(spread)
	register.Function4x0(addUp)
	register.Function2x2(oneKey)
	beam.RegisterDoFn(&saveFn{})
	beam.RegisterDoFn(&troubleFn{})
}

var (
	seen    = beam.NewCounter(runner.Namespace, "seen")
	foreign = beam.NewCounter("other", "foreign")
)

func spread(_ []byte, emit func(int64, int64)) {
	for i := range int64(8) {
		emit(i, i)
	}
}

// addUp adds one to each value, and sends it to the next key.
func addUp(ctx context.Context, key int64, values func(*int64) bool, emit func(int64, int64)) {
	for value := int64(0); values(&value); {
		seen.Inc(ctx, 1)
		foreign.Inc(ctx, 1)
		emit((key+1)%8, value+1)
	}
}

// collector is the garbage collector's settings in a process.
type collector struct{ percent, limit uint64 }

func readCollector() collector {
	samples := []metrics.Sample{{Name: "/gc/gogc:percent"}, {Name: "/gc/gomemlimit:bytes"}}
	metrics.Read(samples)
	return collector{samples[0].Value.Uint64(), samples[1].Value.Uint64()}
}

var collectorAtStart = readCollector()

// checkCollector wants a worker process tuned, unless the environment decides, and the launcher as it started.
func checkCollector(t *testing.T, pid int, got collector) {
	t.Helper()
	isWorker := pid != os.Getpid()
	if (got.percent < collectorAtStart.percent) != (isWorker && os.Getenv("GOGC") == "") ||
		(got.limit < collectorAtStart.limit) != (isWorker && os.Getenv("GOMEMLIMIT") == "") {
		t.Errorf("in a worker process: %v; the collector went from %+v to %+v", isWorker, collectorAtStart, got)
	}
}

// saveFn writes the sum of a key's values, the id of its process and its collector's settings.
type saveFn struct{ Path string }

func (f *saveFn) ProcessElement(ctx context.Context, _ int64, values func(*int64) bool, side func(*int64, *int64) bool) error {
	var sum int64
	for value := int64(0); values(&value); {
		sum += value
	}
	side(new(int64), new(int64))
	gc := readCollector()
	return store.WriteFile(ctx, f.Path, store.Durable, fmt.Appendln(nil, sum, os.Getpid(), gc.percent, gc.limit))
}

// runSum runs three unrolled steps of one DoFn, checks the result, and returns the worker's process id.
func runSum(t *testing.T, cfg runner.Config, dir string) (pid int) {
	t.Helper()
	skipIfRefused(t, cfg)
	path := store.Join(dir, "sum")
	must(t, store.Remove(t.Context(), path))
	p, s := beam.NewPipelineWithRoot()
	values := beam.ParDo(s, spread, beam.Impulse(s))
	for range 3 {
		values = beam.ParDo(s, addUp, beam.GroupByKey(s, values))
	}
	groups := beam.GroupByKey(s, beam.ParDo(s, oneKey, values))
	// A side input opens the worker's state channel, which logs after the job has ended.
	beam.ParDo0(s, &saveFn{path}, groups, beam.SideInput{Input: beam.ParDo(s, spread, beam.Impulse(s))})

	counters, err := runner.Run(t.Context(), cfg, "Sum of 8", p)
	must(t, err)
	if len(counters) != 1 || counters["seen"] != 3*8 {
		t.Errorf("counters %v, want seen = 24 alone", counters)
	}
	data, err := store.ReadFile(t.Context(), path)
	must(t, err)
	var sum int
	var gc collector
	_, err = fmt.Sscan(string(data), &sum, &pid, &gc.percent, &gc.limit)
	must(t, err)
	if sum != 28+3*8 {
		t.Errorf("the sum is %d, want 52", sum)
	}
	checkCollector(t, pid, gc)
	return pid
}

func skipIfRefused(t *testing.T, cfg runner.Config) {
	t.Helper()
	if cfg.Name == "prism" {
		runnertest.RequirePrism(t)
	}
}

func oneKey(_, value int64) (int64, int64) { return 0, value }

const doFnError = "x.tns line 3: bad index"

// troubleFn fails, panics, or writes its process id to the file Started and blocks.
type troubleFn struct {
	Panic   bool
	Started string
}

func (f *troubleFn) ProcessElement(ctx context.Context, _ []byte) error {
	if f.Panic {
		panic("out of range")
	}
	if f.Started == "" {
		return errors.New(doFnError)
	}
	if err := store.WriteFile(ctx, f.Started, store.Scratch, fmt.Append(nil, os.Getpid())); err != nil {
		return err
	}
	<-ctx.Done()
	return ctx.Err()
}

func trouble(fn *troubleFn) *beam.Pipeline {
	p, s := beam.NewPipelineWithRoot()
	beam.ParDo0(s, fn, beam.Impulse(s))
	return p
}

func start(ctx context.Context, cfg runner.Config, name string, p *beam.Pipeline) <-chan error {
	done := make(chan error, 1)
	go func() {
		_, err := runner.Run(ctx, cfg, name, p)
		done <- err
	}()
	return done
}

// startBlocked returns once the job's DoFn is running.
func startBlocked(ctx context.Context, t *testing.T, cfg runner.Config) <-chan error {
	t.Helper()
	done, _ := startBlockedWorker(ctx, t, cfg)
	return done
}

// startBlockedWorker is startBlocked that also returns the id of the DoFn's process.
func startBlockedWorker(ctx context.Context, t *testing.T, cfg runner.Config) (_ <-chan error, pid int) {
	t.Helper()
	skipIfRefused(t, cfg)
	started := filepath.Join(t.TempDir(), "started")
	done := start(ctx, cfg, "blocked", trouble(&troubleFn{Started: started}))
	await(t, "the DoFn to start", func() bool {
		if len(done) > 0 {
			t.Fatalf("the job ended: %v", <-done)
		}
		text, _ := os.ReadFile(started) // empty until the file appears
		_, err := fmt.Sscan(string(text), &pid)
		return err == nil
	})
	return done, pid
}

func await(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !happened(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantText(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

// wantInterrupt checks the error of a job whose context was cancelled.
func wantInterrupt(t *testing.T, err error, stillRunning bool) {
	t.Helper()
	if !errors.Is(err, context.Canceled) || errors.Is(err, runner.ErrStillRunning) != stillRunning {
		t.Errorf("got error %v, want a cancellation that warns of a running job: %v", err, stillRunning)
	}
}
