// Package cache keeps, in each worker process, what is costly to read or compute again.
// Keys name content, so a miss costs time and never changes a result.
package cache

import (
	"strings"
	"sync"

	"github.com/meshntf/meshntf/internal/sys/machine"
)

type entry struct {
	value any
	bytes int64
}

var (
	mu      sync.Mutex
	entries = map[string]entry{}
	used    int64
)

// Limit resolves a setting in bytes: zero means half the machine's memory.
func Limit(setting int64) int64 {
	if setting > 0 {
		return setting
	}
	return machine.Memory() / 2
}

// Put keeps value unless it exceeds the limit by itself. It makes room at random: iterations visit
// blocks in a cycle, where evicting the least recently used would miss every time.
func Put(key string, value any, bytes, limitSetting int64) {
	mu.Lock()
	defer mu.Unlock()
	remove(key)
	limit := Limit(limitSetting)
	if bytes > limit {
		return
	}
	for other := range entries {
		if used+bytes <= limit {
			break
		}
		remove(other)
	}
	entries[key] = entry{value, bytes}
	used += bytes
}

// Get returns a value that others may be using too.
func Get[T any](key string) (T, bool) {
	mu.Lock()
	defer mu.Unlock()
	value, ok := entries[key].value.(T)
	return value, ok
}

// Take removes a value, so that the caller may change it.
func Take[T any](key string) (T, bool) {
	mu.Lock()
	defer mu.Unlock()
	value, ok := entries[key].value.(T)
	remove(key)
	return value, ok
}

// Drop removes the values whose keys start with prefix, and returns their bytes.
func Drop(prefix string) int64 {
	mu.Lock()
	defer mu.Unlock()
	before := used
	for key := range entries {
		if strings.HasPrefix(key, prefix) {
			remove(key)
		}
	}
	return before - used
}

func remove(key string) {
	used -= entries[key].bytes
	delete(entries, key)
}
