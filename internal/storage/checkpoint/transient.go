package checkpoint

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/meshntf/meshntf/internal/storage/store"
)

// Spills and heartbeats last for one job, and no later job reads them.
const (
	spillPrefix     = "spill-"
	heartbeatPrefix = "heartbeat-"
)

// NewSpillName returns a name that no other bundle uses, even one that repeats the caller's.
func NewSpillName() string {
	return fmt.Sprintf("%s%x-%d", spillPrefix, rand.Uint64(), rand.Uint32())
}

// HeartbeatPath is where a worker leaves its heartbeat.
func HeartbeatPath(dir string, worker uint64) string {
	return store.Join(dir, fmt.Sprintf("%s%x", heartbeatPrefix, worker))
}

// Heartbeats lists those of all workers.
func Heartbeats(ctx context.Context, dir string) ([]store.Info, error) {
	files, err := store.List(ctx, dir)
	return slices.DeleteFunc(files, func(file store.Info) bool {
		_, name := store.Split(file.Path)
		return !strings.HasPrefix(name, heartbeatPrefix)
	}), err
}

// Sweep removes the spills and heartbeats in a run's folder, half-written ones too.
func Sweep(ctx context.Context, dir string) error {
	files, err := store.List(ctx, dir)
	if err != nil {
		return err
	}
	const removalsAtOnce = 16
	removals, ctx := errgroup.WithContext(ctx)
	removals.SetLimit(removalsAtOnce)
	for _, file := range files {
		_, name := store.Split(file.Path)
		if IsOwn(name) && (strings.Contains(name, spillPrefix) || strings.Contains(name, heartbeatPrefix)) {
			removals.Go(func() error { return store.Remove(ctx, file.Path) })
		}
	}
	return removals.Wait()
}
