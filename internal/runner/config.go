package runner

import (
	"cmp"
	"io"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Runner names.
const (
	direct   = "direct"
	prism    = "prism"
	flink    = "flink"
	dataflow = "dataflow"
)

// Environment types.
const (
	loopback = "loopback"
	external = "external"
	process  = "process"
	docker   = "docker"
)

// Config chooses a runner. The zero value is the direct runner.
type Config struct {
	Name string // direct (default), prism, flink or dataflow

	// Prism and Flink.
	Endpoint          string // host:port of the job service; without one, Prism runs in this process
	EnvironmentType   string // loopback (default if the job service is on this machine), external, process or docker
	EnvironmentConfig string // the worker pool's host:port, the worker command, or the image
	Parallelism       int    // Flink only; 0 is the cluster's default
	FlinkREST         string // URL of Flink's REST API, without which a cancelled job runs to its end

	// WorkerBinary is sent to the workers. Docker and Dataflow default to the running binary.
	WorkerBinary string

	// Dataflow. Project, Region and StagingLocation are required.
	Project, Region, StagingLocation string
	MachineType, ServiceAccount      string
	Network, Subnetwork              string
	ContainerImage                   string
	DataflowEndpoint                 string // base URL of the API; one on this machine gets no credentials
	Workers, MaxWorkers              int

	BeamFlags []string  // further options as name=value, under Beam's names for them
	Log       io.Writer // receives the log of Beam and Prism; nil discards it
}

func (c Config) name() string { return cmp.Or(c.Name, direct) }

func (c Config) environment() string { return cmp.Or(strings.ToLower(c.EnvironmentType), loopback) }

// Remote reports whether the job is run by another process than this one.
func (c Config) Remote() bool {
	return c.name() != direct && (c.name() != prism || c.Endpoint != "")
}

// Validate checks the settings without using the network. Its errors name launch's flags.
func (c Config) Validate() error {
	if !slices.Contains([]string{direct, prism, flink, dataflow}, c.name()) {
		return fault.Invalidf("--runner %q is unknown; choose direct, prism, flink or dataflow", c.Name)
	}
	if err := c.rejectUnused(); err != nil {
		return err
	}
	switch c.name() {
	case direct:
		return nil
	case dataflow:
		return c.validateDataflow()
	}
	return c.validatePortable()
}

// rejectUnused refuses a setting that the chosen runner would ignore.
func (c Config) rejectUnused() error {
	portable, cloud, notDirect := []string{prism, flink}, []string{dataflow}, []string{prism, flink, dataflow}
	for _, setting := range []struct {
		flag    string
		given   bool
		runners []string
	}{
		{"--endpoint", c.Endpoint != "", portable},
		{"--environment-type", c.EnvironmentType != "", portable},
		{"--environment-config", c.EnvironmentConfig != "", portable},
		{"--parallelism", c.Parallelism != 0, []string{flink}},
		{"--flink-rest", c.FlinkREST != "", []string{flink}},
		{"--worker-binary", c.WorkerBinary != "", notDirect},
		{"--beam-flag", len(c.BeamFlags) > 0, notDirect},
		{"--project", c.Project != "", cloud},
		{"--region", c.Region != "", cloud},
		{"--staging-location", c.StagingLocation != "", cloud},
		{"--machine-type", c.MachineType != "", cloud},
		{"--service-account", c.ServiceAccount != "", cloud},
		{"--network", c.Network != "", cloud},
		{"--subnetwork", c.Subnetwork != "", cloud},
		{"--container-image", c.ContainerImage != "", cloud},
		{"--dataflow-endpoint", c.DataflowEndpoint != "", cloud},
		{"--workers", c.Workers != 0, cloud},
		{"--max-workers", c.MaxWorkers != 0, cloud},
	} {
		if setting.given && !slices.Contains(setting.runners, c.name()) {
			return fault.Invalidf("%s has no effect with --runner %s; it needs --runner %s",
				setting.flag, c.name(), strings.Join(setting.runners, " or "))
		}
	}
	return nil
}

func (c Config) validatePortable() error {
	host, isAddress := hostOf(c.Endpoint)
	switch {
	case c.Endpoint == "" && c.name() == flink:
		return fault.Invalidf("--runner flink needs --endpoint, the host:port of Beam's Flink job server")
	case c.Endpoint != "" && !isAddress:
		return fault.Invalidf("--endpoint %q is not host:port", c.Endpoint)
	case c.FlinkREST != "" && !strings.HasPrefix(c.FlinkREST, "http://") && !strings.HasPrefix(c.FlinkREST, "https://"):
		return fault.Invalidf("--flink-rest %q is not a URL such as http://jobmanager:8081", c.FlinkREST)
	case c.Parallelism < 0:
		return fault.Invalidf("--parallelism is %d; it cannot be negative", c.Parallelism)
	case c.Endpoint == "" && c.environment() != loopback:
		return fault.Invalidf("--environment-type %s needs --endpoint; without one, Prism and its workers run in this process", c.EnvironmentType)
	case c.Endpoint != "" && c.EnvironmentType == "" && !isLoopback(host):
		return fault.Invalidf("--endpoint %s is on another machine, so choose how its workers start: --environment-type external, process or docker", c.Endpoint)
	}
	if _, err := parsePortableFlags(c); err != nil {
		return err
	}
	if err := c.validateEnvironment(); err != nil {
		return err
	}
	_, err := c.workerBinary()
	return err
}

func (c Config) validateEnvironment() error {
	switch c.environment() {
	case loopback:
		if c.EnvironmentConfig != "" || c.WorkerBinary != "" {
			return fault.Invalidf("--environment-config and --worker-binary need --environment-type external, process or docker")
		}
	case external:
		if _, ok := hostOf(c.EnvironmentConfig); !ok {
			return fault.Invalidf("--environment-type external needs --environment-config, the host:port of the worker pool; got %q", c.EnvironmentConfig)
		}
	case process:
		var payload pipepb.ProcessPayload
		if protojson.Unmarshal([]byte(c.processConfig()), &payload) != nil || payload.GetCommand() == "" {
			return fault.Invalidf(`--environment-type process needs --environment-config, the path of launch on the workers or {"command": PATH, "env": {...}}; got %q`, c.EnvironmentConfig)
		}
	case docker:
	default:
		return fault.Invalidf("--environment-type %q is unknown; choose loopback, external, process or docker", c.EnvironmentType)
	}
	return nil
}

// processConfig is EnvironmentConfig in Beam's JSON form, for which a bare path may stand.
func (c Config) processConfig() string {
	if strings.HasPrefix(strings.TrimSpace(c.EnvironmentConfig), "{") {
		return c.EnvironmentConfig
	}
	return protojson.Format(&pipepb.ProcessPayload{Command: c.EnvironmentConfig})
}

func (c Config) validateDataflow() error {
	switch {
	case c.Project == "":
		return fault.Invalidf("--runner dataflow needs --project")
	case c.Region == "":
		return fault.Invalidf("--runner dataflow needs --region, such as us-central1")
	case !store.IsRemote(c.StagingLocation):
		return fault.Invalidf("--runner dataflow needs --staging-location gs://bucket/folder; got %q", c.StagingLocation)
	case c.Workers < 0 || c.MaxWorkers < 0:
		return fault.Invalidf("--workers and --max-workers cannot be negative")
	case c.MaxWorkers > 0 && c.Workers > c.MaxWorkers:
		return fault.Invalidf("--workers %d is more than --max-workers %d", c.Workers, c.MaxWorkers)
	}
	if _, err := store.Abs(c.StagingLocation); err != nil {
		return fault.Invalidf("--staging-location %w", err)
	}
	if c.DataflowEndpoint != "" {
		u, err := url.Parse(c.DataflowEndpoint)
		if err != nil || u.Host == "" || u.Scheme != "https" && (u.Scheme != "http" || !isLoopback(u.Hostname())) {
			return fault.Invalidf("--dataflow-endpoint %q must be an https:// URL, or http:// on this machine", c.DataflowEndpoint)
		}
	}
	if _, err := dataflowOptions(c); err != nil {
		return err
	}
	_, err := c.workerBinary()
	return err
}

func hostOf(address string) (host string, ok bool) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return "", false
	}
	number, err := strconv.ParseUint(port, 10, 16)
	return host, err == nil && number > 0 && host != ""
}

func isLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }
