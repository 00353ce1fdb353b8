package runner

// flinkDefaults are options of Beam's Flink runner. A job server ignores those that its version lacks.
var flinkDefaults = map[string]string{
	// Keeps a worker, and so its cache of blocks, alive from one stage to the next.
	"environment_cache_millis": "10000",
	// Flink 1's other planner walks every path through the graph, and each iteration multiplies the paths.
	"use_data_stream_for_batch": "true",
	// Under a cluster's restart strategy, a job whose workers cannot start might never end. The launcher repeats jobs itself.
	"number_of_execution_retries": "0",
	// No stage changes an element, so Flink need not copy it between operators.
	"object_reuse": "true",
	"faster_copy":  "true",
}
