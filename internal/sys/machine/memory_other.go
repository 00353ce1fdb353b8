//go:build !linux && !darwin

package machine

// physicalMemory assumes a well-equipped laptop, as this system is not asked.
func physicalMemory() int64 { return 32 << 30 }
