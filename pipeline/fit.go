package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/format/ingest"
	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/runner"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
	"github.com/meshntf/meshntf/internal/storage/outdir"
	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/cache"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/sys/watch"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// Fit fits a model and writes it to cfg.Output. Reaching the iteration limit is a status, not an error.
// If ctx ends, the job is cancelled and the last checkpoint stays.
func Fit(ctx context.Context, cfg Config) (*Summary, error) {
	return newLaunch(cfg).fitAndExport(ctx)
}

func (l *launch) fitAndExport(ctx context.Context) (*Summary, error) {
	return complete(ctx, l, outdir.SummaryName, func(ctx context.Context) (*Summary, error) {
		summary, _, err := l.export(ctx, l.dir.Path, l.plan.Trials[0].Rank)
		return summary, err
	})
}

// launch is one attempt at a run. Its fields are filled in this order.
type launch struct {
	cfg Config
	// ranks are those of a search, or nil in a plain fit.
	ranks  []int
	began  time.Time
	runner runner.Config
	submit func(context.Context, runner.Config, string, *beam.Pipeline) (runner.Counters, error)

	init   *model.Model
	source *ingest.Source
	record outdir.Record
	dir    *outdir.Dir

	plan     *plan
	layout   *graph.Layout
	data     block.Stats
	tensor   Tensor
	manifest *checkpoint.Manifest
	reusable *roundGraph

	progress progress
	timings  Timings
	counters map[string]int64
}

func newLaunch(cfg Config) *launch {
	return &launch{cfg: cfg, began: time.Now(), submit: runner.Run, counters: map[string]int64{}}
}

// complete takes a run from wherever it stands to its last file, whose content write returns.
func complete[T any](ctx context.Context, l *launch, lastName string, write func(context.Context) (*T, error)) (*T, error) {
	if err := l.prepare(ctx); err != nil {
		return nil, err
	}
	dir, claimed, err := outdir.Open(ctx, l.cfg.Output, l.record, l.cfg.Overwrite)
	if err != nil {
		return nil, err
	}
	defer dir.Close(ctx)
	result := new(T)
	if l.dir = dir; dir.Finished != nil {
		l.note("This run is already finished; --overwrite runs it again.")
		return result, json.Unmarshal(dir.Finished, result)
	}
	if err = l.fit(claimed); err == nil {
		err = dir.Publish(claimed, lastName, func() (any, error) {
			result, err = write(claimed)
			return result, err
		})
	}
	switch {
	case err == nil:
		return result, nil
	case claimed.Err() != nil:
		return nil, context.Cause(claimed)
	case errors.Is(err, fault.ErrInvalid) && l.manifest == nil:
		return nil, errors.Join(err, dir.Abandon(claimed))
	}
	return nil, err
}

func (l *launch) fit(ctx context.Context) error {
	defer func() { bulk.Reclaim(int(cache.Drop(l.dir.Work))) }()
	defer watch.Listen(l.dir.Work, l.hear)()
	cells, err := l.ingest(ctx)
	if err != nil {
		return err
	}
	l.finishReading()
	if err := l.announce(cells); err != nil {
		return err
	}
	if err := l.dir.DropOthers(ctx); err != nil {
		return err
	}
	l.timings.Read = time.Since(l.began).Seconds()
	if err := l.iterate(ctx); err != nil {
		return err
	}
	l.timings.Iterate = time.Since(l.began).Seconds() - l.timings.Read
	return nil
}

func (l *launch) resources() graph.Resources {
	return graph.Resources{Dir: l.dir.Work, Threads: l.cfg.Options.Threads, CacheBytes: l.cfg.CacheBytes, SoleReader: true}
}

func (l *launch) note(format string, args ...any) {
	if l.cfg.Watch.Note != nil {
		l.cfg.Watch.Note(fmt.Sprintf(format, args...))
	}
}
