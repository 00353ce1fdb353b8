package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/meshntf/meshntf/internal/format/ingest"
	"github.com/meshntf/meshntf/internal/format/labels"
	"github.com/meshntf/meshntf/internal/format/reader"
	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/storage/stored"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/sys/machine"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

// plan is what a run decides once, after the survey, and keeps to when it resumes.
type plan struct {
	Problem   admm.Problem       `json:"problem"`
	Mesh      mesh.Mesh          `json:"mesh"`
	Indexing  ingest.Indexing    `json:"indexing"`
	Trials    []admm.Trial       `json:"trials"`
	Given     admm.Given         `json:"given"`
	GivenRows map[int]stored.Ref `json:"given_rows"`
	Notes     []string           `json:"notes"`
}

var planDocument = stored.Document[plan]{Version: 1}

func (l *launch) planPath() string { return store.Join(l.dir.Work, "plan.json") }

func (p *plan) layout(r graph.Resources) (*graph.Layout, error) {
	return graph.Spec{Problem: p.Problem, Mesh: p.Mesh, Resources: r}.Layout()
}

// loadPlan returns the stored plan if it and what it names are intact.
func (l *launch) loadPlan(ctx context.Context) (*plan, error) {
	p, err := planDocument.Load(ctx, l.planPath())
	if err != nil {
		return nil, err
	}
	var refs []stored.Ref
	for _, ref := range p.GivenRows {
		refs = append(refs, ref)
	}
	for _, saved := range p.Indexing.Labels {
		if saved != nil {
			refs = append(refs, saved.Ref)
		}
	}
	return p, checkpoint.Verify(ctx, l.dir.Work, refs)
}

func (l *launch) makePlan(ctx context.Context) (*plan, error) {
	d := l.source.Description
	p := &plan{Indexing: ingest.Indexing{Base: max(d.Base, 0), Labels: make([]*ingest.Labels, d.Order)}, Notes: slices.Clone(d.Notes)}
	load := mesh.Load{Shape: d.Shape, Entries: block.Cells(d.Shape), SlowestModes: l.source.SlowestModes(), Rank: l.highestRank()}
	var samples [][]uint32
	var err error
	if p.Problem, err = l.options().Problem(d.Order); err != nil {
		return nil, err
	}
	if !d.Dense {
		if samples, err = l.survey(ctx, p, &load); err != nil {
			return nil, err
		}
	}
	need := l.factorBytes(load.Shape)
	if !d.Dense { // dense blocks can pass through the cache, but entries are grouped in memory
		need = max(need, load.Entries*float64(8+4*d.Order))
	}
	if err := l.checkMemory(load.Shape, need); err != nil {
		return nil, err
	}
	if err := l.attachMaps(ctx, p, load.Shape); err != nil {
		return nil, err
	}
	parts := l.cfg.Mesh
	if parts == nil {
		if l.runner.Remote() {
			load.Workers = max(1, l.runner.Parallelism, l.runner.Workers, l.runner.MaxWorkers)
		}
		parts = mesh.Choose(load)
	}
	p.Problem.Shape, p.Mesh = load.Shape, mesh.New(load.Shape, parts, samples)
	err = l.planTrials(ctx, p)
	if l.cfg.InitLatest && l.init != nil && l.cfg.Options.Fix == "" && errors.Is(err, fault.ErrInvalid) {
		p.Notes, l.init = append(p.Notes, fmt.Sprintf("the start is random, because %v", err)), nil
		err = l.planTrials(ctx, p)
	}
	if err != nil {
		return nil, err
	}
	return p, planDocument.Save(ctx, l.planPath(), store.Durable, p)
}

// attachMaps stores the labels of .map files as a table's are.
func (l *launch) attachMaps(ctx context.Context, p *plan, shape []int) error {
	for mode, rows := range shape {
		list, note, err := reader.RowLabels(ctx, l.source.Description, mode, rows, p.Indexing.Base)
		if err != nil {
			return err
		}
		if list == nil {
			continue
		}
		if note != "" {
			p.Notes = append(p.Notes, note)
		}
		// The file's order stands, so dates that read two ways only go without a curve.
		sorted := slices.Clone(list)
		ordered, ambiguous := labels.Sort(sorted, l.cfg.Read.DateOrder)
		saved := &ingest.Labels{Ordered: ambiguous == nil && ordered && slices.Equal(sorted, list)}
		if saved.Ref, err = ingest.SaveLabels(ctx, l.dir.Work, mode, list); err != nil {
			return err
		}
		p.Indexing.Labels[mode] = saved
	}
	return nil
}

func (l *launch) planTrials(ctx context.Context, p *plan) (err error) {
	o := l.options()
	if o.Rank = l.highestRank(); l.init != nil {
		if o.Init, err = l.alignInit(ctx, p, p.Problem.Fixed); err != nil {
			return err
		}
	}
	if _, p.Given, err = o.Resolve(p.Problem.Shape); err != nil {
		return err
	}
	if p.Trials = o.Trials(); l.ranks != nil {
		p.Trials = searchTrials(p.Trials, l.ranks)
	}
	if l.init == nil {
		return nil
	}
	layout, err := p.layout(l.resources())
	if err == nil {
		p.GivenRows, err = saveGiven(ctx, layout, p.Given, o.Init)
	}
	return err
}

func (l *launch) factorBytes(shape []int) (bytes float64) {
	for _, rows := range shape {
		bytes += float64(rows) * float64(l.source.RowBytes)
	}
	return bytes
}

// checkMemory refuses a local run that cannot fit.
func (l *launch) checkMemory(shape []int, need float64) error {
	if has := float64(machine.Memory()); need > has && !l.runner.Remote() {
		return fault.Invalidf("a tensor of shape %s at rank %d needs at least %s of memory, but this machine has %s; use a lower rank or a cluster",
			mesh.Format(shape), l.highestRank(), machine.Size(need), machine.Size(has))
	}
	return nil
}
