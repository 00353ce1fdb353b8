package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// clusterBytes is the resident memory of the largest process of each kind.
type clusterBytes struct{ worker, taskManager float64 }

// watchCluster samples Linux's accounts until stop, which returns the peaks. Workers are the processes that run program.
func watchCluster(program string) (stop func() clusterBytes) {
	result := make(chan clusterBytes)
	go func() {
		var peak clusterBytes
		for {
			select {
			case result <- peak:
				return
			case <-time.After(500 * time.Millisecond):
				peak.raise(program)
			}
		}
	}()
	return func() clusterBytes { return <-result }
}

func (peak *clusterBytes) raise(program string) {
	processes, _ := filepath.Glob("/proc/[0-9]*") // the pattern is valid
	for _, process := range processes {
		// A process that has ended reads as empty.
		commandLine, _ := os.ReadFile(filepath.Join(process, "cmdline"))
		switch {
		case strings.HasPrefix(string(commandLine), program+"\x00--id="):
			peak.worker = max(peak.worker, statusBytes(process, "VmHWM"))
		case bytes.Contains(commandLine, []byte("taskexecutor.TaskManagerRunner")):
			// It outlives a fit, so its high-water mark may be an earlier one's.
			peak.taskManager = max(peak.taskManager, statusBytes(process, "VmRSS"))
		}
	}
}

func statusBytes(process, field string) float64 {
	status, _ := os.ReadFile(filepath.Join(process, "status"))
	var kilobytes float64
	for line := range bytes.Lines(status) {
		if scan(line, field+": %f kB", &kilobytes) {
			break
		}
	}
	return 1024 * kilobytes
}
