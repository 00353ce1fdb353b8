// Package startup tunes the garbage collector as a program is initialized. The packages of Beam and the cloud
// clients allocate enough in theirs for two collections. This one imports little, so it comes before most of them.
package startup

import "github.com/meshntf/meshntf/internal/sys/machine"

func init() { machine.TuneCollector() }
