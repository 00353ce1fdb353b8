package parallel

import (
	"errors"
	"io"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func recovered(run func()) (err error) {
	defer Recover(&err)
	run()
	return nil
}

func explode() { panic(io.ErrNoProgress) }

// failOn runs a job in which one worker fails while the other is in a task. It counts the tasks under way.
func failOn(failing int, fail func(), running *atomic.Int64) {
	var bothBegan sync.WaitGroup
	bothBegan.Add(2)
	For(2, 2, func(worker, _ int) {
		running.Add(1)
		defer running.Add(-1)
		bothBegan.Done()
		bothBegan.Wait()
		if worker == failing {
			fail()
		}
		time.Sleep(5 * patience)
	})
}

func TestPanicReachesTheCallerAfterTheOtherTasks(t *testing.T) {
	nested := func() { failOn(1, explode, new(atomic.Int64)) }
	for worker := range 2 {
		for _, fail := range []func(){explode, nested} {
			var running atomic.Int64
			err := recovered(func() { failOn(worker, fail, &running) })
			if !errors.Is(err, io.ErrNoProgress) {
				t.Fatalf("worker %d: got %v", worker, err)
			}
			if !strings.Contains(err.Error(), "parallel.explode") || strings.Count(err.Error(), "panic: ") != 1 {
				t.Errorf("worker %d: want one panic with its stack, got %v", worker, err)
			}
			if running.Load() != 0 {
				t.Errorf("worker %d: a task outlived For", worker)
			}
		}
	}
}

func TestGoexitEndsTheCallerAfterTheOtherTasks(t *testing.T) {
	for worker := range 2 {
		var running atomic.Int64
		var caller sync.WaitGroup
		caller.Go(func() {
			err := recovered(func() { failOn(worker, runtime.Goexit, &running) })
			t.Errorf("worker %d: the caller went on, with error %v", worker, err)
		})
		caller.Wait()
		if running.Load() != 0 {
			t.Errorf("worker %d: a task outlived For", worker)
		}
	}
}

func TestFailureSkipsTasksAndLeavesThePoolUsable(t *testing.T) {
	const tasks = 100
	for round := range 200 {
		threads := 1 + round%4
		var began, sum atomic.Int64
		err := recovered(func() {
			For(threads, tasks, func(int, int) {
				began.Add(1)
				panic("no luck")
			})
		})
		if err == nil || !strings.HasPrefix(err.Error(), "panic: no luck\n") || began.Load() > int64(threads) {
			t.Fatalf("%d threads began %d tasks and gave %v", threads, began.Load(), err)
		}
		For(threads, tasks, func(_, task int) { sum.Add(int64(task)) })
		if sum.Load() != tasks*(tasks-1)/2 {
			t.Fatalf("the next job summed to %d", sum.Load())
		}
	}
}

func TestRecoverKeepsAnOrdinaryError(t *testing.T) {
	err := func() (err error) {
		defer Recover(&err)
		return io.EOF
	}()
	if !errors.Is(err, io.EOF) {
		t.Errorf("got %v", err)
	}
}
