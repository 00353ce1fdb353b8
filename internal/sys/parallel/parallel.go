// Package parallel spreads numbered tasks over goroutines.
package parallel

import (
	"io"
	"runtime"
	"sync/atomic"
)

// Threads resolves a thread setting: zero means every core.
func Threads(setting int) int {
	if setting > 0 {
		return setting
	}
	return runtime.GOMAXPROCS(0)
}

// For calls do once for each task in [0, tasks) and waits for all of them.
// Calls with the same worker, which is below Threads(threads), never overlap.
//
// If a task panics or calls runtime.Goexit, the tasks that have not begun are skipped. Once the others
// have ended, the calling goroutine does as the first such task did. See [Recover].
func For(threads, tasks int, do func(worker, task int)) {
	helpers := min(Threads(threads), tasks) - 1
	if helpers <= 0 {
		for task := range tasks {
			do(0, task)
		}
		return
	}
	j := &job{tasks: int64(tasks), do: do, finished: make(chan struct{})}
	for range helpers {
		recruit(j)
	}
	defer j.join() // deferred, as a task may end this goroutine
	j.work(0)
}

// job is one call of For.
type job struct {
	tasks int64
	do    func(worker, task int)

	helpers  atomic.Int64 // that have joined
	taken    atomic.Int64 // the next task to hand out
	done     atomic.Int64 // tasks that have ended or were skipped
	failure  atomic.Pointer[failure]
	finished chan struct{} // closed when done reaches tasks
}

// work runs tasks until none is left.
func (j *job) work(worker int) {
	returned := false
	defer func() {
		if !returned {
			j.abandon(newFailure(recover()))
		}
	}()
	for task := j.take(); task < j.tasks; task = j.take() {
		j.do(worker, int(task))
		j.countDone(1)
	}
	returned = true
}

func (j *job) take() int64 { return j.taken.Add(1) - 1 }

func (j *job) countDone(tasks int64) {
	if j.done.Add(tasks) == j.tasks {
		close(j.finished)
	}
}

// abandon ends a task that failed, and skips those that no one has taken.
func (j *job) abandon(f *failure) {
	j.failure.CompareAndSwap(nil, f)
	skipped := max(0, j.tasks-j.taken.Swap(j.tasks))
	j.countDone(1 + skipped)
}

// join waits for the tasks, and repeats the first failure on this goroutine.
func (j *job) join() {
	if !poll(func() bool { return j.done.Load() == j.tasks }) {
		<-j.finished
	}
	f := j.failure.Load()
	if f != nil {
		f.repeat()
	}
}

// Span returns the part-th of parts nearly equal ranges of [0, n).
func Span(n, parts, part int) (lo, hi int) {
	return n * part / parts, n * (part + 1) / parts
}

// Buffers hold the parts of a text that are formatted at once. They are reused.
type Buffers [][]byte

// Write has format append each part to an empty buffer, on all cores, and writes them in order.
func (b Buffers) Write(w io.Writer, format func(text []byte, part int) []byte) error {
	For(0, len(b), func(_, part int) { b[part] = format(b[part][:0], part) })
	for _, text := range b {
		if _, err := w.Write(text); err != nil {
			return err
		}
	}
	return nil
}
