package machine

import (
	"os"
	"runtime/debug"
	"strings"
)

// ballast counts as heap but, never touched, takes no memory. It keeps a small heap from being collected all the time.
// A Builder does not clear its memory, as make may.
var ballast strings.Builder

// TuneCollector suits the garbage collector to a heap of large arrays without pointers: a collection
// is cheap, while the default of letting the heap double is not. GOGC overrides it.
func TuneCollector() {
	if os.Getenv("GOGC") == "" && ballast.Cap() == 0 {
		ballast.Grow(40 << 20)
		debug.SetGCPercent(15)
	}
}
