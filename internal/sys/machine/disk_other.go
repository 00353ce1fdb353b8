//go:build !linux && !darwin

package machine

// FreeDisk is -1, as the free space is not known on this system.
func FreeDisk(string) int64 { return -1 }
