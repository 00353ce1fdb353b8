// Package machine says how much memory this process may use, and tunes the garbage collector.
package machine

import (
	"fmt"
	"os"
	"strconv"
	"strings"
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

var containerMemory = sync.OnceValue(func() int64 {
	total := physicalMemory()
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		text, _ := os.ReadFile(path) // a missing file, like the text "max", means no limit
		limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64)
		if err == nil && limit > 0 {
			total = min(total, limit)
		}
	}
	return total
})

// Size writes a number of bytes for people.
func Size(bytes float64) string {
	units := []string{"B", "kB", "MB", "GB", "TB", "PB", "EB"}
	for bytes >= 999.5 && len(units) > 1 {
		bytes /= 1000
		units = units[1:]
	}
	return fmt.Sprintf("%.3g %s", bytes, units[0])
}
