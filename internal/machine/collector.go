package machine

// TuneCollector sets the garbage collector for a heap of large arrays.
func TuneCollector() {}
