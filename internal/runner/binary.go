package runner

import (
	"crypto/sha256"
	"debug/elf"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

var armMachineSeries = []string{"t2a", "c4a", "n4a"}

// workerBinary returns the program to send to the workers, or "" if they have their own.
func (c Config) workerBinary() (string, error) {
	path := c.WorkerBinary
	if path == "" && c.environment() == external && runtime.GOOS == "linux" {
		return os.Executable() // Beam's own pool runs what it is sent
	}
	if path == "" && c.Chosen() != dataflow && c.environment() != docker {
		return "", nil
	}
	arch, machine := "amd64", elf.EM_X86_64
	series, _, _ := strings.Cut(c.MachineType, "-")
	if slices.Contains(armMachineSeries, series) {
		arch, machine = "arm64", elf.EM_AARCH64
	}
	advice := fault.Textf("build this program with `CGO_ENABLED=0 GOOS=linux GOARCH=%s go build` and give the result as {Runner.WorkerBinary}", arch)
	if path == "" {
		if runtime.GOOS != "linux" || runtime.GOARCH != arch {
			return "", fault.Invalidf("the workers need a program for linux/%s, and this one is for %s/%s; %s", arch, runtime.GOOS, runtime.GOARCH, advice)
		}
		return os.Executable()
	}
	f, err := os.Open(path)
	if err != nil {
		return "", fault.Invalidf("{Runner.WorkerBinary}: %w", err)
	}
	defer f.Close()
	program, err := elf.NewFile(f)
	// Only on Dataflow is the workers' processor known.
	if err != nil || c.Chosen() == dataflow && program.Machine != machine {
		return "", fault.Invalidf("{Runner.WorkerBinary} %s is not a program for linux/%s; %s", path, arch, advice)
	}
	return path, nil
}

func sha256OfFile(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, f)
	return fmt.Sprintf("%x", sum.Sum(nil)), err
}
