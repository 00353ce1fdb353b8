package machine

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// groupLimit is the lowest limit on memory of this process's control group and of those above it. root is the file system's.
func groupLimit(root fs.FS) int64 {
	unified, legacy := "/", "/"
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // without it, only the topmost group is read
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		switch {
		case len(fields) < 3:
		case fields[1] == "":
			unified = fields[2]
		case slices.Contains(strings.Split(fields[1], ","), "memory"):
			legacy = fields[2]
		}
	}
	return min(lowestLimit(root, "sys/fs/cgroup", unified, "memory.max"), lowestLimit(root, "sys/fs/cgroup/memory", legacy, "memory.limit_in_bytes"))
}

func lowestLimit(root fs.FS, mount, group, name string) int64 {
	lowest := int64(math.MaxInt64)
	for group = path.Join("/", group); ; group = path.Dir(group) {
		text, _ := fs.ReadFile(root, path.Join(mount, group, name)) // a missing file, like the text "max", means no limit
		limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64)
		if err == nil && limit > 0 {
			lowest = min(lowest, limit)
		}
		if group == "/" {
			return lowest
		}
	}
}
