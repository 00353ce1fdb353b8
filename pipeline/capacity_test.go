package pipeline

import (
	"errors"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/graph/blocks"
	"github.com/meshntf/meshntf/internal/graph/cost"
	"github.com/meshntf/meshntf/internal/solve/fit"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

func TestARunIsRefusedOrWarnedBeforeItOutgrowsTheMachine(t *testing.T) {
	problem := fit.Problem{Shape: []int{1e6, 1e6, 1e6}}
	load := cost.Load{Problem: problem, Entries: 1e9} // 20 GB
	stored := &tensor{plan: &plan{Problem: problem}, load: load, catalog: checkpoint.Catalog{{Bytes: 1e9}, {Bytes: 1e9}, {Bytes: 1e9}}}
	building := func(parts int) func(capacity) error {
		return func(c capacity) error {
			return c.checkBuilding(load, blocks.Builder{Mesh: mesh.New(problem.Shape, []int{parts, parts, parts}, nil)})
		}
	}
	iterating := func(c capacity) error { return c.checkIterating(stored, 1e9) }
	writing := func(c capacity) error { return c.checkResults(stored, []int{16}) }
	for name, c := range map[string]struct {
		check               func(capacity) error
		memory, disk, cache float64
		refusal, note       string
	}{
		"a tensor ten times the memory": {building(4), 2e9, 30e9, 1e9, "", ""},
		"one block of it all":           {building(1), 2e9, 30e9, 1e9, "finer Config.Mesh", ""},
		"no disk for the spills":        {building(4), 2e9, 10e9, 1e9, "at least 20 GB of disk", ""},
		"blocks that may shrink":        {building(4), 64e9, 10e9, 32e9, "", "about 20 GB"},
		"another machine's":             {building(1), -1, -1, 1e9, "", ""},
		"blocks that stream":            {iterating, 3e9, 0, 1e9, "", ""},
		"too large a cache":             {iterating, 3e9, 0, 8e9, "", "smaller Config.CacheBytes"},
		"no room for a block":           {iterating, 1.5e9, 0, 1, "at least 2 GB of memory", ""},
		"no disk for the model":         {writing, 0, 0.4e9, 1, "at least 480 MB of disk", ""},
		"little for checkpoints":        {writing, 0, 2e9, 1, "", "The disk may fill"},
	} {
		var note string
		cfg := Config{CacheBytes: int64(c.cache), Watch: Watch{Note: func(text string) { note = text }}}
		err := c.check(capacity{cfg: cfg, memory: c.memory, disk: c.disk})
		if errors.Is(err, fault.ErrInvalid) != (c.refusal != "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s: the error is %v", name, err)
		}
		if (note == "") != (c.note == "") || !strings.Contains(note, c.note) {
			t.Errorf("%s: the note is %q", name, note)
		}
	}
}
