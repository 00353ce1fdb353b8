package main

import (
	"os"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
	"github.com/meshntf/meshntf/tensorio"
)

func (f *flagSet) inputs(target *[]string) {
	f.StringArrayVar(target, "input", nil, "the `FILE` or quoted glob to read; may repeat")
	f.require("input")
}

func (f *flagSet) reading(o *tensorio.Options) {
	f.heading("Reading (each is detected by default)")
	f.StringSliceVar(&o.Modes, "modes", nil, "a table's mode `COLUMNS`, such as user,item,day")
	f.StringVar(&o.Value, "value", "", "a table's value `COLUMN`; with --modes and without this, rows are counted")
	f.sizes(&o.Shape, "shape", "the `SIZES` of a list of entries, such as 5x201x61")
	f.choice("index-base", []string{"0", "1"}, "where indices start: `0|1`", func(base int) { o.IndexBase = &base })
	f.StringVar(&o.Format, "format", "", "the `FORMAT`, such as tns or csv")
	f.StringVar(&o.Variable, "variable", "", "the `NAME` of the array in a .mat or .npz file")
	f.StringVar(&o.Delimiter, "delimiter", "", "the `CHARACTER` between a table's fields")
	f.StringVar(&o.Decimal, "decimal", "", "the decimal mark: `point|comma`")
	f.StringVar(&o.Encoding, "encoding", "", "the text `ENCODING`, such as windows-1252")
	f.IntVar(&o.HeaderRow, "header-row", 0, "the `LINE` of a table's header, or -1 if it has none")
	f.StringVar(&o.DateOrder, "date-order", "", "how to read 01/02/03: `dmy|mdy|ymd`")
	f.after(func() error {
		if f.Changed("header-row") && o.HeaderRow == 0 {
			o.HeaderRow = input.NoHeader
		}
		return nil
	})
}

func (f *flagSet) missing(o *tensorio.Options) {
	f.choice("missing", []string{"nan", "unlisted"}, "which cells are unknown: `nan|unlisted` (default nan; unlisted cells are then zero)",
		func(at int) { o.UnlistedMissing = at == 1 })
}

func (f *flagSet) model(cfg *pipeline.Config) {
	o := &cfg.Options
	f.heading("Model")
	f.StringArrayVar(&o.Constraints, "constraint", nil, "a constraint, as `[MODES=]SPEC`, such as 1,2=nonneg+l1:0.1; may repeat (default nonneg). SPEC is\n"+
		strings.Repeat(" ", 31)+"none, nonneg, box:LO,HI, row-simplex, column-simplex, cardinality:C, l1:W, ridge:W, smooth:W,\n"+
		strings.Repeat(" ", 31)+"unimodal, increasing, decreasing, orthogonal, or several joined by +")
	f.missing(&cfg.Read)
	f.StringVar(&o.Method, "method", "", "the `METHOD`: ao-admm (default) or admom")
	f.Uint64Var(&o.Seed, "seed", 0, "the first start's seed `N` (default 0)")
	f.count(&o.Starts, "starts", "keep the best of `N` starts (default 1; 5 for rank; admom restarts up to 10 times)")
	f.count(&o.MaxIterations, "max-iterations", "stop after `N` iterations (default 1000; admom 400)")
	f.number(&o.Tolerance, "tolerance", -1, "stop when the error changes by under this share `T` (default 1e-5; admom 1e-4; 0 never)")
	f.number(&o.TargetError, "target-error", 0, "stop at this relative error `E`")
}

func (f *flagSet) paper(o *ntf.Options) {
	const refused = -1 // by the library's range check
	f.heading("Parameters of admom")
	f.number(&o.Penalty, "penalty", refused, "the first penalty `RHO` (default 1)")
	f.number(&o.PenaltyBalance, "penalty-balance", refused, "the ratio `MU` of residuals that changes a penalty (default 8)")
	f.number(&o.PenaltyIncrease, "penalty-increase", refused, "the `FACTOR` that raises a penalty (default 4)")
	f.number(&o.PenaltyDecrease, "penalty-decrease", refused, "the `FACTOR` that lowers a penalty (default 2)")
	f.number(&o.AbsoluteTolerance, "absolute-tolerance", -1, "the absolute `T` of the residual tests (default --tolerance)")
	f.number(&o.RelativeTolerance, "relative-tolerance", -1, "the relative `T` of the residual tests (default --tolerance)")
}

// verbosity is how much goes to standard error.
type verbosity struct{ quiet, beamLog bool }

func (f *flagSet) output(cfg *pipeline.Config, v *verbosity) {
	f.heading("Output")
	f.BoolVar(&cfg.Overwrite, "overwrite", false, "replace another run in the output folder")
	f.StringSliceVar(&cfg.Export, "export", nil, "also write these `FORMATS`: ktensor, splatt, parquet")
	runID := f.String("run-id", "", "write to the subfolder `ID` of the output; cloud-run takes the Cloud Run execution's name")
	f.BoolVar(&v.quiet, "quiet", false, "show no progress")
	f.BoolVar(&v.beamLog, "beam-log", false, "show Beam's log")
	f.after(func() error {
		id := *runID
		if id == "cloud-run" {
			if id = os.Getenv("CLOUD_RUN_EXECUTION"); id == "" {
				return fault.Invalidf("--run-id cloud-run needs the variable CLOUD_RUN_EXECUTION, which Cloud Run sets")
			}
		}
		if strings.ContainsAny(id, `/\`) || strings.HasPrefix(id, ".") {
			return fault.Invalidf("--run-id %q must be a plain folder name", id)
		}
		if id != "" && cfg.Output != "" {
			cfg.Output = store.Join(cfg.Output, id)
		}
		return nil
	})
}

func (f *flagSet) running(cfg *pipeline.Config) {
	r := &cfg.Runner
	f.heading("Running")
	f.StringVar(&r.Name, "runner", "", "the `RUNNER`: direct (default), prism, flink or dataflow")
	f.sizes(&cfg.Mesh, "mesh", "the `PARTS` of each mode, such as 2x3x2 (default from the size and the runner)")
	f.count(&cfg.RoundIterations, "round-iterations", "`N` iterations between checkpoints (default from the runner)")
	f.count(&cfg.Options.Threads, "threads", "use `N` cores of each worker (default all)")
	f.bytes(&cfg.CacheBytes, "cache", "the `SIZE` of each worker's block cache, such as 4GB (default half its memory)")
	f.heading("Flink and stand-alone Prism")
	f.StringVar(&r.Endpoint, "endpoint", "", "the job service's `HOST:PORT`")
	f.StringVar(&r.EnvironmentType, "environment-type", "", "how workers start: `TYPE` is loopback, external, process or docker")
	f.StringVar(&r.EnvironmentConfig, "environment-config", "", "the worker pool's address, the worker command or the image, as `TEXT`")
	f.count(&r.Parallelism, "parallelism", "use `N` task slots of Flink")
	f.StringVar(&r.FlinkREST, "flink-rest", "", "the `URL` of Flink's REST API, through which an interrupt cancels the job")
	f.StringVar(&r.WorkerBinary, "worker-binary", "", "the `FILE` that workers run (default this program)")
	f.StringArrayVar(&r.BeamFlags, "beam-flag", nil, "any other Beam option, as `NAME=VALUE`; may repeat")
	f.heading("Dataflow")
	f.StringVar(&r.Project, "project", "", "the Google Cloud `PROJECT`")
	f.StringVar(&r.Region, "region", "", "the `REGION`")
	f.StringVar(&r.StagingLocation, "staging-location", "", "the gs:// `FOLDER` for the graph and the worker binary")
	f.StringVar(&r.MachineType, "machine-type", "", "the workers' machine `TYPE`")
	f.count(&r.Workers, "workers", "start `N` workers")
	f.count(&r.MaxWorkers, "max-workers", "scale up to `N` workers")
	f.StringVar(&r.ServiceAccount, "service-account", "", "the workers' service account `EMAIL`")
	f.StringVar(&r.Network, "network", "", "the workers' `NETWORK`")
	f.StringVar(&r.Subnetwork, "subnetwork", "", "the workers' `SUBNETWORK`")
	f.StringVar(&r.ContainerImage, "container-image", "", "the workers' `IMAGE`")
	f.StringVar(&r.DataflowEndpoint, "dataflow-endpoint", "", "the API's base `URL`")
}
