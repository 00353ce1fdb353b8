// Package counters has the Beam counters that summary.json reports.
package counters

import "github.com/apache/beam/sdks/v2/go/pkg/beam"

// Namespace is that of the counters.
const Namespace = "meshntf"

// Names are those of all the counters.
var Names []string

// The counters. Hits and misses are those of blocks in a worker's cache.
var (
	Shuffled = newCounter("bytes_shuffled")
	Spilled  = newCounter("bytes_spilled")
	Read     = newCounter("bytes_read")
	Hits     = newCounter("cache_hits")
	Misses   = newCounter("cache_misses")
)

func newCounter(name string) beam.Counter {
	Names = append(Names, name)
	return beam.NewCounter(Namespace, name)
}
