package pipeline

import (
	"github.com/meshntf/meshntf/internal/solve/fit"
)

// addCoreSettings completes the settings that identify the run of a Tucker model.
func addCoreSettings(settings map[string]any, p fit.Problem) {
	if !p.IsTucker() {
		return
	}
	delete(settings, "rank")
	delete(settings, "exchanges")
	settings["core"] = p.Core
	settings["core_constraint"] = coreConstraint(p)
}

// coreConstraint returns the core's, for people, or "" if there is no core.
func coreConstraint(p fit.Problem) string {
	if p.IsCoreFixed {
		return "fixed"
	}
	return p.CoreConstraint
}
