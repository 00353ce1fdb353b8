package runner

// flinkDefaults keeps a worker, and so its block cache, alive from one stage to the next.
var flinkDefaults = map[string]string{"environment_cache_millis": "10000"}
