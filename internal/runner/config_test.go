package runner_test

import (
	"debug/elf"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/meshntf/meshntf/internal/runner"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// linuxProgram writes the header of a program for linux/amd64.
func linuxProgram(t *testing.T) string {
	t.Helper()
	header := elf.Header64{Type: uint16(elf.ET_EXEC), Machine: uint16(elf.EM_X86_64), Version: uint32(elf.EV_CURRENT)}
	copy(header.Ident[:], elf.ELFMAG+"\x02\x01\x01") // 64 bits, little-endian, version 1
	data, err := binary.Append(nil, binary.LittleEndian, header)
	must(t, err)
	path := filepath.Join(t.TempDir(), "worker")
	must(t, os.WriteFile(path, data, 0o600))
	return path
}

func TestValidate(t *testing.T) {
	type config = runner.Config
	flink := config{Name: "flink", Endpoint: "localhost:8099"}
	dataflow := config{Name: "dataflow", Project: "p", Region: "r", StagingLocation: "gs://b/s", WorkerBinary: linuxProgram(t)}
	for _, test := range []struct {
		base   config
		change func(*config)
		want   string
	}{
		{config{}, func(c *config) { c.Name = "spark" }, `--runner "spark"`},
		{config{}, func(c *config) { c.Project = "p" }, "--project has no effect"},
		{config{}, func(c *config) { c.BeamFlags = []string{"a=b"} }, "--beam-flag has no effect"},
		{config{Name: "prism"}, func(c *config) { c.Parallelism = 2 }, "--parallelism has no effect"},
		{config{Name: "prism"}, func(c *config) { c.EnvironmentType = "docker" }, "needs --endpoint"},
		{flink, func(c *config) { c.Endpoint = "" }, "needs --endpoint"},
		{flink, func(c *config) { c.Endpoint = "http://localhost:8099" }, "not host:port"},
		{flink, func(c *config) { c.Endpoint = "cluster.invalid:8099" }, "--environment-type"},
		{flink, func(c *config) { c.FlinkREST = "localhost:8081" }, "--flink-rest"},
		{flink, func(c *config) { c.Parallelism = -1 }, "--parallelism"},
		{flink, func(c *config) { c.EnvironmentType = "vm" }, `--environment-type "vm"`},
		{flink, func(c *config) { c.EnvironmentType = "external" }, "needs --environment-config"},
		{flink, func(c *config) { c.EnvironmentType = "process" }, "needs --environment-config"},
		{flink, func(c *config) { c.EnvironmentType, c.EnvironmentConfig = "process", "{" }, "needs --environment-config"},
		{flink, func(c *config) { c.EnvironmentConfig = "x" }, "need --environment-type"},
		{flink, func(c *config) { c.BeamFlags = []string{"--x"} }, "not name=value"},
		{dataflow, func(c *config) { c.Project = "" }, "--project"},
		{dataflow, func(c *config) { c.Region = "" }, "--region"},
		{dataflow, func(c *config) { c.StagingLocation = "staging" }, "--staging-location"},
		{dataflow, func(c *config) { c.StagingLocation = "gs://" }, "--staging-location"},
		{dataflow, func(c *config) { c.Workers, c.MaxWorkers = 3, 2 }, "--max-workers"},
		{dataflow, func(c *config) { c.Endpoint = "localhost:1" }, "--endpoint has no effect"},
		{dataflow, func(c *config) { c.DataflowEndpoint = "http://api.invalid" }, "--dataflow-endpoint"},
		{dataflow, func(c *config) { c.BeamFlags = []string{"async=true"} }, "async is unknown"},
		{dataflow, func(c *config) { c.BeamFlags = []string{"disk_size_gb=big"} }, "disk_size_gb"},
		{dataflow, func(c *config) { c.BeamFlags = []string{"flexrs_goal=x"} }, "FLEXRS_COST_OPTIMIZED"},
		{dataflow, func(c *config) { c.WorkerBinary = "config_test.go" }, "not a program for linux/amd64"},
		{dataflow, func(c *config) { c.WorkerBinary = "absent" }, "--worker-binary"},
		{dataflow, func(c *config) { c.MachineType = "t2a-standard-4" }, "GOARCH=arm64"},
	} {
		cfg := test.base
		must(t, cfg.Validate())
		test.change(&cfg)
		err := cfg.Validate()
		wantText(t, err, test.want)
		if !errors.Is(err, fault.ErrInvalid) {
			t.Errorf("%v is not marked as invalid settings", err)
		}
	}
	flink.EnvironmentType, flink.EnvironmentConfig = "PROCESS", "/opt/launch"
	must(t, flink.Validate())
}
