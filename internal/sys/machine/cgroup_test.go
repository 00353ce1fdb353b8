package machine

import (
	"math"
	"testing"
	"testing/fstest"
)

func TestTheLowestLimitOfAGroupAndItsParentsCounts(t *testing.T) {
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"none":      {map[string]string{"sys/fs/cgroup/memory.max": "max\n"}, math.MaxInt64},
		"container": {map[string]string{"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "500\n"}, 500},
		"nested": {map[string]string{
			"proc/self/cgroup": "0::/jobs/7\n", "sys/fs/cgroup/jobs/memory.max": "300\n", "sys/fs/cgroup/jobs/7/memory.max": "400\n",
			"sys/fs/cgroup/other/memory.max": "1\n",
		}, 300},
		"version 1": {map[string]string{"proc/self/cgroup": "5:cpu:/a\n4:memory:/b\n", "sys/fs/cgroup/memory/b/memory.limit_in_bytes": "200\n"}, 200},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := groupLimit(root); got != c.want {
			t.Errorf("%s: the limit is %d, not %d", name, got, c.want)
		}
	}
}
