package pipeline

import (
	"context"
	"errors"
	"os"

	"github.com/meshntf/meshntf/internal/graph/blocks"
	"github.com/meshntf/meshntf/internal/runner"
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
	// Warnings say why the tensor may not be the one that was meant.
	Warnings []ntf.Warning
	// SuggestedRead and SuggestedPreparation are settings for a first fit. They follow from heuristics, which may change.
	SuggestedRead        tensorio.Options
	SuggestedPreparation tensorio.Preparation
}

// Inspect reads the files on the direct runner, with its blocks in a temporary folder.
func Inspect(ctx context.Context, inputs []string, read tensorio.Options) (_ *Inspection, err error) {
	work, err := os.MkdirTemp("", "meshntf-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(work)) }()
	defer blocks.Release(work)
	cfg := Config{Inputs: inputs, Read: read, Output: work, Options: ntf.Options{Rank: 1}}
	r, err := newRequest(ctx, cfg, nil)
	if err != nil {
		return nil, err
	}
	defer r.spool.Remove()
	t, err := readTensor(ctx, r, newJobs(cfg, work, runner.Run))
	if err != nil {
		return nil, err
	}
	d := r.source.Description
	found := &Inspection{Tensor: t.public, Format: d.Format, Files: len(d.Files), Notes: t.plan.Notes, LabelRanges: make([][]string, d.Order)}
	found.Warnings = t.publicWarnings()
	labels, err := t.plan.labels(ctx, work)
	if err != nil {
		return nil, err
	}
	for mode, list := range labels {
		if list != nil {
			found.LabelRanges[mode] = []string{list[0], list[len(list)-1]}
		}
	}
	found.suggest(read, d, t, labels)
	return found, nil
}
