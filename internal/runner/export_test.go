package runner

const TimeToGiveUp = probesToGiveUp * probeInterval

// UndivertBeamLog undoes DivertBeamLog.
func UndivertBeamLog() { removeFilter() }
