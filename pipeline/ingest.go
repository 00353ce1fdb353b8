package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/format/ingest"
	"github.com/meshntf/meshntf/internal/format/reader"
	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
	"github.com/meshntf/meshntf/internal/storage/stored"
	"github.com/meshntf/meshntf/internal/storage/wire"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

// ingest leaves a plan and intact blocks in the store, running the jobs for those that are not there.
func (l *launch) ingest(ctx context.Context) (cells []graph.Cell, err error) {
	if err := l.source.Save(ctx, l.dir.Work); err != nil {
		return nil, err
	}
	if l.plan, err = l.loadPlan(ctx); l.mustRedo(err) {
		l.plan, err = l.makePlan(ctx)
	}
	if err != nil {
		return nil, err
	}
	if l.layout, err = l.plan.layout(l.resources()); err != nil {
		return nil, err
	}
	if cells, err = l.loadCells(ctx); l.mustRedo(err) {
		cells, err = l.buildCells(ctx)
	}
	l.data, _ = sumStats(cells)
	l.tensor = Tensor{
		Shape: l.plan.Problem.Shape, ModeNames: make([]string, len(l.plan.Mesh)),
		Nonzeros: l.data.Nonzeros, Missing: l.data.Missing, Duplicates: l.data.Duplicates, Norm: math.Sqrt(l.data.Energy),
	}
	copy(l.tensor.ModeNames, l.source.Description.ModeNames)
	return cells, err
}

func sumStats(cells []graph.Cell) (data, training block.Stats) {
	for _, cell := range cells {
		data.Add(cell.Stats)
		training.Add(cell.Training)
	}
	return data, training
}

func (l *launch) mustRedo(err error) bool {
	if errors.Is(err, wire.ErrCorrupt) {
		l.note("%v. Reading the input again.", err)
	}
	return stored.IsLost(err)
}

// survey completes load and the plan's indexing, and returns a sorted sample of each mode's rows.
func (l *launch) survey(ctx context.Context, p *plan, load *mesh.Load) (samples [][]uint32, err error) {
	d := l.source.Description
	modes, err := l.runSurvey(ctx)
	if err != nil {
		return nil, err
	}
	var lowest, highest []uint32
	load.Entries, load.Shape = float64(modes[0].Entries), nil
	for mode, found := range modes {
		lowest, highest, samples = append(lowest, found.Lowest), append(highest, found.Highest), append(samples, found.Quantiles)
		load.Shape, p.Indexing.Labels[mode] = append(load.Shape, int(found.Highest)+1), found.Labels
	}
	if d.Labelled {
		p.Indexing.Base = 0
		return samples, nil
	}
	var note string
	if p.Indexing.Base, load.Shape, note, err = reader.ResolveBase(d, lowest, highest); err != nil {
		return nil, err
	}
	if note != "" {
		p.Notes = append(p.Notes, note)
	}
	for mode, sample := range samples {
		for i := range sample {
			sample[i] -= uint32(p.Indexing.Base)
		}
		// Entries do not show a mode's last, empty slices; a fixed factor does.
		if d.Shape == nil && p.Problem.Fixed[mode] && len(l.init.Factors) == d.Order && l.init.Factors[mode] != nil {
			load.Shape[mode] = max(load.Shape[mode], l.init.Factors[mode].RawMatrix().Rows)
		}
	}
	return samples, nil
}

func (l *launch) runSurvey(ctx context.Context) ([]ingest.Mode, error) {
	d := l.source.Description
	empty := fault.Invalidf("%s has no entries, so there is nothing to fit", d.Files[0].Path)
	if len(l.source.Splits) == 0 {
		return nil, empty
	}
	job, s := beam.NewPipelineWithRoot()
	ingest.Survey(s, l.source, l.resources())
	if _, err := l.run(ctx, "survey", job); err != nil {
		return nil, ingest.Explain(ctx, l.dir.Work, err)
	}
	modes, err := ingest.LoadSurvey(ctx, l.dir.Work, d.Order)
	if err == nil && modes[0].Entries == 0 {
		return nil, empty
	}
	return modes, unconfirmed("survey", err)
}

// unconfirmed explains the absence of what a job that reported success should have committed.
func unconfirmed(job string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the job %q ended without committing its work; do the workers see the output folder? %w", job, err)
	}
	return err
}

func (l *launch) loadCells(ctx context.Context) ([]graph.Cell, error) {
	cells, err := checkpoint.LoadCells(ctx, l.dir.Work)
	if err != nil {
		return nil, err
	}
	var refs []stored.Ref
	for _, cell := range cells {
		refs = append(refs, cell.Block)
	}
	return cells, checkpoint.Verify(ctx, l.dir.Work, refs)
}

func (l *launch) buildCells(ctx context.Context) ([]graph.Cell, error) {
	if err := checkpoint.WithdrawCells(ctx, l.dir.Work); err != nil {
		return nil, err
	}
	blocks := graph.Blocks{Mesh: l.plan.Mesh, Unlisted: l.cfg.Read.UnlistedMissing, HoldOut: l.ranks != nil, Resources: l.resources()}
	job, s := beam.NewPipelineWithRoot()
	checkpoint.CommitCells(s, blocks, ingest.Blocks(s, l.source, l.plan.Indexing, blocks))
	if _, err := l.run(ctx, "blocks", job); err != nil {
		return nil, ingest.Explain(ctx, l.dir.Work, err)
	}
	cells, err := checkpoint.LoadCells(ctx, l.dir.Work)
	return cells, unconfirmed("blocks", err)
}

// announce checks the tensor as a whole, and reports the plan.
func (l *launch) announce(cells []graph.Cell) error {
	data, training := sumStats(cells)
	var layouts []string
	var blockBytes int64
	for _, cell := range cells {
		layouts, blockBytes = append(layouts, cell.Layout), blockBytes+cell.Bytes
	}
	d, problem := l.source.Description, l.plan.Problem
	if err := admm.CheckData(data); err != nil {
		return fault.Invalidf("%s: %w", d.Files[0].Path, err)
	}
	// Held-out cells stand in for core consistency, which missing cells rule out.
	if data.Missing == 0 || training.Nonzeros == 0 || training.Nonzeros == data.Nonzeros {
		l.plan.Trials = slices.DeleteFunc(l.plan.Trials, func(t admm.Trial) bool { return t.HoldOut })
	}
	resident := l.factorBytes(problem.Shape)
	for _, rows := range problem.Shape {
		resident += min(data.Missing, data.Observed, float64(rows)) * float64(8*block.PackedWidth(l.highestRank()))
	}
	if err := l.checkMemory(problem.Shape, resident); err != nil {
		return err
	}
	if slices.Sort(layouts); l.cfg.Watch.Planned != nil {
		l.cfg.Watch.Planned(Plan{
			Tensor: l.tensor, Format: d.Format, Layouts: slices.Compact(layouts), Mesh: l.plan.Mesh.Parts(), Runner: l.runnerName(), Kernel: kernel.Name(),
			MemoryBytes: blockBytes + int64(resident), Method: problem.Method, Constraints: l.constraints(), Starts: len(l.plan.Trials),
		})
	}
	for _, note := range l.plan.Notes {
		l.note("%s", note)
	}
	return nil
}

// constraints returns each mode's, for people.
func (l *launch) constraints() []string {
	specs := slices.Clone(l.plan.Problem.Constraints)
	for mode, isFixed := range l.plan.Problem.Fixed {
		if isFixed {
			specs[mode] = "fixed"
		}
	}
	return specs
}
