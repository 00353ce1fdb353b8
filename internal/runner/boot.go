package runner

import (
	"os"
	"path/filepath"
	"time"
)

// tidyAfterBoot does what Beam's worker pool leaves undone. To stop a worker it kills only the boot program
// above it, and it never deletes that program's copy of the worker. Each job would leave one of both behind.
func tidyAfterBoot() {
	if os.Getenv("BEAM_GO_WORKER_POOL_ID") == "" {
		return
	}
	if isCopy, _ := filepath.Match("/tmp/bin*/worker", filepath.Clean(os.Args[0])); isCopy {
		// A copy that stays costs only disk.
		_ = os.Remove(os.Args[0])
		_ = os.Remove(filepath.Dir(os.Args[0]))
	}
	boot := os.Getppid()
	go func() {
		for os.Getppid() == boot {
			time.Sleep(probeInterval)
		}
		os.Exit(0)
	}()
}
