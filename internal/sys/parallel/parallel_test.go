package parallel

import (
	"sync"
	"sync/atomic"
	"testing"
)

func TestEachTaskRunsOnceAndWorkersNeverOverlap(t *testing.T) {
	var callers sync.WaitGroup
	for threads := 1; threads <= 5; threads++ {
		callers.Go(func() {
			for tasks := range 200 {
				runs, busy := make([]int, tasks), make([]atomic.Bool, threads)
				For(threads, tasks, func(worker, task int) {
					if busy[worker].Swap(true) {
						t.Errorf("worker %d runs two tasks", worker)
					}
					var inner atomic.Int64
					For(2, 3, func(_, i int) { inner.Add(int64(i)) })
					runs[task] += int(inner.Load())
					busy[worker].Store(false)
				})
				for task, sum := range runs {
					if sum != 3 {
						t.Errorf("task %d of %d gave %d", task, tasks, sum)
					}
				}
			}
		})
	}
	callers.Wait()
}
