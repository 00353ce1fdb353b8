package pipeline

import (
	"context"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
	"github.com/meshntf/meshntf/internal/storage/outdir"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/storage/stored"
	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/ntf"
)

func (l *launch) loadInit(ctx context.Context) (err error) {
	if given := l.cfg.Options.Init; given != nil {
		l.init = &model.Model{Weights: given.Weights, Factors: given.Factors}
		return nil
	}
	path := l.cfg.Init
	if l.cfg.InitLatest {
		if path, err = l.latestFit(ctx); err != nil {
			return err
		}
		if path == "" {
			l.note("There is no earlier model of this rank beside the output, so the start is random.")
		} else {
			l.note("Starting from %s.", path)
		}
	}
	if path != "" {
		l.init, err = modelfile.Read(ctx, path)
	}
	return err
}

// latestFit returns the folder beside the output whose fit, of the rank asked for, finished last.
func (l *launch) latestFit(ctx context.Context) (latest string, err error) {
	parent, _ := store.Split(l.cfg.Output)
	literal := strings.NewReplacer("[", "[[]", "*", "[*]", "?", "[?]").Replace(parent)
	files, err := store.Glob(ctx, store.Join(literal, "*", outdir.SummaryName))
	if err != nil {
		return "", err
	}
	var finished time.Time
	for _, file := range files {
		data, err := store.ReadFile(ctx, file.Path)
		if err != nil {
			return "", err
		}
		var s Summary
		folder, _ := store.Split(file.Path)
		if json.Unmarshal(data, &s) == nil && folder != l.cfg.Output && s.Rank == l.cfg.Options.Rank && s.FinishedAt.After(finished) {
			latest, finished = folder, s.FinishedAt
		}
	}
	return latest, nil
}

func (l *launch) initIdentity() string {
	switch {
	case l.cfg.InitLatest:
		return "latest" // a retry resumes, whatever has finished since
	case l.init == nil:
		return ""
	}
	sum := crc32.ChecksumIEEE(bulk.Bytes(l.init.Weights))
	for _, factor := range l.init.Factors {
		for i := 0; factor != nil && i < factor.RawMatrix().Rows; i++ {
			sum = crc32.Update(sum, crc32.IEEETable, bulk.Bytes(factor.RawRowView(i)))
		}
	}
	return fmt.Sprintf("the model with checksum %08x", sum)
}

// alignInit returns the starting model with its rows in the order of the tensor's labels.
func (l *launch) alignInit(ctx context.Context, p *plan, fixed []bool) (*ntf.Model, error) {
	aligned := &ntf.Model{Weights: l.init.Weights, Factors: slices.Clone(l.init.Factors)}
	for mode := 0; len(l.init.Labels) == len(fixed) && mode < len(fixed); mode++ {
		if l.init.Labels[mode] == nil || p.Indexing.Labels[mode] == nil {
			continue
		}
		labels, err := p.Indexing.Labels[mode].Load(ctx, l.dir.Work)
		if err != nil {
			return nil, err
		}
		factor, unknown := matchRows(l.init.Factors[mode], l.init.Labels[mode], labels)
		switch {
		case len(unknown) == 0:
		case fixed[mode]:
			return nil, fault.Invalidf("mode %d is fixed, but the starting model lacks %d of its labels, such as %q", mode+1, len(unknown), unknown[0])
		case len(unknown) == len(labels):
			factor = nil
			p.Notes = append(p.Notes, fmt.Sprintf("the starting model has none of mode %d's labels, so that mode starts at random", mode+1))
		default:
			p.Notes = append(p.Notes, fmt.Sprintf("%d of mode %d's %d labels are new to the starting model", len(unknown), mode+1, len(labels)))
		}
		aligned.Factors[mode] = factor
	}
	return aligned, nil
}

// matchRows returns a row of factor for each of labels. An unknown label gets zeros, which its first update replaces.
func matchRows(factor *mat.Dense, known, labels []string) (matched *mat.Dense, unknown []string) {
	if slices.Equal(known, labels) {
		return factor, nil
	}
	rowOf := make(map[string]int, len(known))
	for row, label := range known {
		rowOf[label] = row
	}
	matched = mat.NewDense(len(labels), factor.RawMatrix().Cols, nil)
	for i, label := range labels {
		if row, ok := rowOf[label]; ok {
			matched.SetRow(i, factor.RawRowView(row))
		} else {
			unknown = append(unknown, label)
		}
	}
	return matched, unknown
}

// saveGiven stores the starting model by row block, for the workers.
func saveGiven(ctx context.Context, layout *graph.Layout, given admm.Given, init *ntf.Model) (map[int]stored.Ref, error) {
	refs := map[int]stored.Ref{}
	for number, rows := range layout.GivenRows(given, init.Factors) {
		ref, err := checkpoint.SaveGiven(ctx, layout.Dir, number, rows)
		if err != nil {
			return nil, err
		}
		refs[number] = ref
	}
	return refs, nil
}
