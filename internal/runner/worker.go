package runner

import (
	"cmp"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"

	"github.com/apache/beam/sdks/v2/go/container/tools"
	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/harness"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/harness/init" // serves --worker=true in beam.Init
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/machine"
)

// Init must come first in main and in TestMain. If a runner started this
// process as a worker, Init tunes its garbage collector, serves the runner and
// does not return. Otherwise it initialises Beam, unless that was done, and
// leaves flags, loggers and the collector alone.
func Init() {
	args := workerArgs(os.Args[1:])
	switch {
	case args["worker"] == "true": // from Beam's boot program: Docker, Dataflow and Beam's pool
		tuneWorker()
		tidyAfterBoot()
		flag.Parse()
		beam.Init()
	case args["provision_endpoint"] != "": // from a runner or a pool, with no boot program
		tuneWorker()
		initBeam()
		w := worker{
			id:         strings.Trim(args["id"], "'"), // Prism quotes it
			provision:  args["provision_endpoint"],
			control:    args["control_endpoint"],
			logging:    args["logging_endpoint"],
			ownProcess: true,
		}
		if err := w.serve(context.Background()); err != nil {
			fmt.Fprintf(os.Stderr, "worker %s: %v\n", w.id, err)
			os.Exit(1)
		}
		os.Exit(0)
	default:
		initBeam()
	}
}

func tuneWorker() {
	machine.TuneWorker()
	bulk.AllowCollections()
}

var initBeam = sync.OnceFunc(func() {
	if beam.Initialized() {
		return
	}
	keepStandardLog(func() {
		found := slog.Default()
		beam.Init() // sets a default logger of its own
		slog.SetDefault(found)
	})
})

// workerArgs returns the arguments if they are a worker's: all --name=value, with an id.
func workerArgs(args []string) map[string]string {
	values := map[string]string{}
	for _, arg := range args {
		name, value, ok := strings.Cut(arg, "=")
		if !ok || !strings.HasPrefix(name, "--") {
			return nil
		}
		values[name[2:]] = value
	}
	if values["id"] == "" {
		return nil
	}
	return values
}

// worker is a runner's request for a process that runs DoFns.
type worker struct {
	id                          string
	provision, control, logging string // addresses of the runner's services
	ownProcess                  bool   // false in the launcher, which has the pipeline's options already
}

func (w worker) args() []string {
	return []string{"--id=" + w.id, "--provision_endpoint=" + w.provision,
		"--control_endpoint=" + w.control, "--logging_endpoint=" + w.logging}
}

// serve runs bundles until the runner hangs up or ctx ends.
func (w worker) serve(ctx context.Context) error {
	ctx = grpcx.WriteWorkerID(ctx, w.id)
	info, err := tools.ProvisionInfo(ctx, w.provision)
	if err != nil {
		return err
	}
	if w.ownProcess {
		text, err := tools.ProtoToJSON(info.GetPipelineOptions())
		if err != nil {
			return err
		}
		var options runtime.RawOptionsWrapper
		if err := json.Unmarshal([]byte(text), &options); err != nil {
			return fmt.Errorf("pipeline options: %w", err)
		}
		beam.PipelineOptions.Import(options.Options)
	}
	return harness.MainWithOptions(ctx,
		cmp.Or(info.GetLoggingEndpoint().GetUrl(), w.logging),
		cmp.Or(info.GetControlEndpoint().GetUrl(), w.control),
		harness.Options{RunnerCapabilities: info.GetRunnerCapabilities(), StatusEndpoint: info.GetStatusEndpoint().GetUrl()})
}
