// Package machine says how much memory and disk this process may use, and tunes the garbage collector.
package machine

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
)

// workerLimit is a worker's GOMEMLIMIT in bytes, or 0.
var workerLimit atomic.Int64

// Memory is the machine's memory in bytes, or the limit of the container or the worker if that is lower.
func Memory() int64 {
	limit := workerLimit.Load()
	if limit > 0 {
		return min(limit, containerMemory())
	}
	return containerMemory()
}

var containerMemory = sync.OnceValue(func() int64 { return min(physicalMemory(), groupLimit(os.DirFS("/"))) })

// Size writes a number of bytes for people.
func Size(bytes float64) string {
	units := []string{"B", "kB", "MB", "GB", "TB", "PB", "EB"}
	for bytes >= 999.5 && len(units) > 1 {
		bytes /= 1000
		units = units[1:]
	}
	return fmt.Sprintf("%.3g %s", bytes, units[0])
}
