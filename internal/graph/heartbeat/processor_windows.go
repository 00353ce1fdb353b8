package heartbeat

import (
	"time"

	"golang.org/x/sys/windows"
)

// processorTime is what this process has used.
func processorTime() time.Duration {
	var created, exited, kernel, user windows.Filetime
	_ = windows.GetProcessTimes(windows.CurrentProcess(), &created, &exited, &kernel, &user) // it fails only for a bad handle
	// Filetime counts from an epoch, which the zero value takes away again.
	epoch := new(windows.Filetime).Nanoseconds()
	return time.Duration(kernel.Nanoseconds() - epoch + user.Nanoseconds() - epoch)
}
