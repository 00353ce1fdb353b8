package cache

import (
	"testing"

	"github.com/meshntf/meshntf/internal/sys/machine"
)

func TestOnlyTheDefaultLimitFallsWithTheFreeMemory(t *testing.T) {
	defer Drop("")
	all := machine.Memory()
	Pin("pinned", nil, 1, 2*all)
	Put("large", nil, all, 2*all)
	stop := machine.Share()
	stop()
	if !Has("large") {
		t.Error("a value within the given limit was evicted")
	}
	lastSetting = 0
	stop = machine.Share()
	stop()
	if Has("large") || !Has("pinned") {
		t.Errorf("under the default limit, the large value is kept: %v, the pinned one: %v", Has("large"), Has("pinned"))
	}
}
