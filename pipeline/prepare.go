package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/meshntf/meshntf/internal/format/ingest"
	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/format/reader"
	"github.com/meshntf/meshntf/internal/runner"
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/solve/settings"
	"github.com/meshntf/meshntf/internal/storage/outdir"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/sys/machine"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
	"github.com/meshntf/meshntf/ntf"
)

type options = settings.Options[ntf.Model, ntf.Iteration]

// prepare checks what it can without running a job or writing a file, and identifies the run.
func (l *launch) prepare(ctx context.Context) error {
	if err := l.checkConfig(); err != nil {
		return err
	}
	if err := l.loadInit(ctx); err != nil {
		return err
	}
	if err := l.options().Check(); err != nil {
		return err
	}
	if err := l.describe(ctx); err != nil {
		return err
	}
	order := l.source.Description.Order
	problem, err := l.options().Problem(order)
	if err == nil && l.cfg.Mesh != nil {
		err = mesh.Check(l.cfg.Mesh, order)
	}
	if err != nil {
		return err
	}
	l.record = outdir.Record{Identity: outdir.Identity{Settings: l.settings(problem)}, Files: l.files()}
	l.record.Inputs, err = identify(ctx, l.source.Description)
	return err
}

func (l *launch) checkConfig() (err error) {
	cfg := &l.cfg
	l.runner = runner.Config(cfg.Runner)
	switch {
	case len(cfg.Inputs) == 0:
		return fault.Invalidf("--input is needed")
	case cfg.Output == "":
		return fault.Invalidf("--output is needed")
	case cfg.RoundIterations < 0 || cfg.RoundIterations > maxRoundIterations:
		return fault.Invalidf("--round-iterations is %d, but must be from 1 to %d", cfg.RoundIterations, maxRoundIterations)
	case cfg.Init != "" && cfg.InitLatest || cfg.Options.Init != nil && (cfg.Init != "" || cfg.InitLatest):
		return fault.Invalidf("there can be one starting model only: --init or --init-latest")
	}
	if cfg.Output, err = store.Abs(cfg.Output); err != nil {
		return err
	}
	cfg.Export = slices.Compact(slices.Sorted(slices.Values(cfg.Export)))
	return cmp.Or(modelfile.CheckFormats(cfg.Export), l.runner.Validate())
}

// options returns the fit's options, with the starting model as it was read.
func (l *launch) options() options {
	o := options(l.cfg.Options)
	if l.init != nil {
		o.Init = &ntf.Model{Weights: l.init.Weights, Factors: l.init.Factors}
	}
	return o
}

func (l *launch) highestRank() int {
	if l.ranks != nil {
		return slices.Max(l.ranks)
	}
	return l.options().Trials()[0].Rank
}

// A row has three matrices of state; during its update it also has products, and a successor.
const matricesPerRow = 5

func (l *launch) describe(ctx context.Context) error {
	read := input.Options(l.cfg.Read)
	d, splits, err := reader.Describe(ctx, l.cfg.Inputs, read)
	if err == nil && d.Dense {
		// A cell reads its splits side by side, and skips those that it has no part of.
		d, splits, err = reader.DescribeSplits(ctx, l.cfg.Inputs, read, max(4<<20, d.Files[0].Size>>12))
	}
	if err != nil {
		return err
	}
	l.source = &ingest.Source{Description: d, Splits: splits, MaxIndex: input.MaxLength}
	l.source.RowBytes = int64(matricesPerRow * 8 * kernel.Padded(l.highestRank()))
	if !l.runner.Remote() {
		l.source.MaxIndex = min(l.source.MaxIndex, machine.Memory()/l.source.RowBytes)
	}
	if l.runner.Name != "dataflow" || store.IsRemote(l.cfg.Output) && !slices.ContainsFunc(d.Files, func(f input.File) bool { return !store.IsRemote(f.Path) }) {
		return nil
	}
	return fault.Invalidf("Dataflow's workers cannot see this machine's files: --input and --output must be at gs://")
}

// settings returns those that decide the result. Stored runs are compared with them,
// so a new one must be left out while it has its default.
func (l *launch) settings(p admm.Problem) map[string]any {
	o, read := l.options(), l.cfg.Read
	s := map[string]any{
		"method": p.Method, "constraints": p.Constraints, "seed": o.Seed, "starts": len(o.Trials()),
		"max_iterations": p.MaxIterations, "tolerance": p.Tolerance, "rank": l.highestRank(), "missing": "nan",
	}
	if read.UnlistedMissing {
		s["missing"] = "unlisted"
	}
	if l.ranks != nil {
		delete(s, "rank")
	}
	if l.cfg.InitLatest {
		s["starts"] = o.Starts // its default depends on whether there is a model yet
	}
	var fixed []int
	for mode, isFixed := range p.Fixed {
		if isFixed {
			fixed = append(fixed, mode+1)
		}
	}
	for name, value := range map[string]any{
		"ranks": l.ranks, "fix": fixed, "init": l.initIdentity(), "target_error": p.TargetError, "mesh": l.cfg.Mesh, "export": l.cfg.Export,
		"penalty": p.Paper.Penalty, "penalty_balance": p.Paper.Balance, "penalty_increase": p.Paper.Increase, "penalty_decrease": p.Paper.Decrease,
		"absolute_tolerance": p.Paper.AbsoluteTolerance, "relative_tolerance": p.Paper.RelativeTolerance,
		"format": read.Format, "shape": read.Shape, "modes": read.Modes, "value": read.Value, "variable": read.Variable,
		"delimiter": read.Delimiter, "decimal": read.Decimal, "encoding": read.Encoding, "header_row": read.HeaderRow, "date_order": read.DateOrder,
	} {
		if !reflect.ValueOf(value).IsZero() {
			s[name] = value
		}
	}
	if read.IndexBase != nil {
		s["index_base"] = *read.IndexBase
	}
	return s
}

const (
	historyName = "history.csv"
	reportName  = "report.html"
)

func rankFolder(rank int) string { return fmt.Sprintf("rank-%d", rank) }

func (l *launch) modelFiles() []string {
	return append(modelfile.Names(l.source.Description.Order, l.cfg.Export), historyName, reportName, outdir.SummaryName)
}

func (l *launch) files() []string {
	if l.ranks == nil {
		return l.modelFiles()
	}
	var files []string
	for _, rank := range l.ranks {
		for _, name := range l.modelFiles() {
			files = append(files, rankFolder(rank)+"/"+name)
		}
	}
	return append(files, reportName, outdir.RanksName)
}

func identify(ctx context.Context, d *input.Description) ([]outdir.Input, error) {
	var inputs []outdir.Input
	for _, file := range d.Files {
		inputs = append(inputs, outdir.Input{Path: file.Path, Size: file.Size})
	}
	for _, path := range d.LabelFiles {
		if path == "" {
			continue
		}
		info, err := store.Stat(ctx, path)
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, outdir.Input{Path: path, Size: info.Size})
	}
	const atOnce = 16
	var summing errgroup.Group
	summing.SetLimit(atOnce)
	for i := range inputs {
		summing.Go(func() (err error) {
			inputs[i].Checksum, err = store.Checksum(ctx, inputs[i].Path)
			return err
		})
	}
	return inputs, summing.Wait()
}
