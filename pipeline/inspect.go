package pipeline

import (
	"context"
	"errors"
	"os"

	"github.com/meshntf/meshntf/internal/storage/outdir"
	"github.com/meshntf/meshntf/internal/sys/cache"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/tensorio"
)

// Inspection is a tensor as a fit would read it.
type Inspection struct {
	Tensor
	Format string
	Files  int
	// LabelRanges has each mode's first and last label, or nil.
	LabelRanges [][]string
	// Notes say what was detected or chosen.
	Notes []string
}

// Inspect reads the files on the direct runner, with its blocks in a temporary folder.
func Inspect(ctx context.Context, inputs []string, read tensorio.Options) (_ *Inspection, err error) {
	work, err := os.MkdirTemp("", "meshntf-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(work)) }()
	defer cache.Drop(work)
	l := newLaunch(Config{Inputs: inputs, Read: read, Output: work, Options: ntf.Options{Rank: 1}})
	l.dir = &outdir.Dir{Work: work}
	if err := l.checkConfig(); err != nil {
		return nil, err
	}
	if err := l.describe(ctx); err != nil {
		return nil, err
	}
	if _, err := l.ingest(ctx); err != nil {
		return nil, err
	}
	d := l.source.Description
	found := &Inspection{Tensor: l.tensor, Format: d.Format, Files: len(d.Files), Notes: l.plan.Notes, LabelRanges: make([][]string, d.Order)}
	for mode, stored := range l.plan.Indexing.Labels {
		if stored == nil {
			continue
		}
		labels, err := stored.Load(ctx, work)
		if err != nil {
			return nil, err
		}
		found.LabelRanges[mode] = []string{labels[0], labels[len(labels)-1]}
	}
	return found, nil
}
