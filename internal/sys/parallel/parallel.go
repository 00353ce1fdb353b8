// Package parallel spreads numbered tasks over goroutines.
package parallel

import (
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
	j.work(0)
	if !poll(func() bool { return j.done.Load() == j.tasks }) {
		<-j.finished
	}
}

type job struct {
	tasks                int64
	do                   func(worker, task int)
	helpers, taken, done atomic.Int64
	finished             chan struct{}
}

func (j *job) work(worker int) {
	for task := j.taken.Add(1) - 1; task < j.tasks; task = j.taken.Add(1) - 1 {
		if j.do(worker, int(task)); j.done.Add(1) == j.tasks {
			close(j.finished)
		}
	}
}

// Span returns the part-th of parts nearly equal ranges of [0, n).
func Span(n, parts, part int) (lo, hi int) {
	return n * part / parts, n * (part + 1) / parts
}
