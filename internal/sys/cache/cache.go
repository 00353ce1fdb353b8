// Package cache keeps, in each worker process, what is costly to read or compute again.
// Keys name content, so a miss costs time and never changes a result.
package cache

import (
	"strings"
	"sync"

	"github.com/meshntf/meshntf/internal/sys/machine"
)

type entry struct {
	value     any
	bytes     int64
	isScanned bool
	isPinned  bool
	// lastUse is the clock's reading.
	lastUse int64
}

var (
	mu      sync.Mutex
	entries = map[string]entry{}
	used    int64
	// pinned is the part of used that cannot be evicted.
	pinned int64
	// clock counts the uses of values.
	clock     int64
	evictions int64
	// lastSetting is the limit's setting at the last put.
	lastSetting int64
)

func init() { machine.OnShortage(trim) }

// Limit resolves a setting in bytes: zero means half the machine's memory, or less on a host that is shared and short of it.
func Limit(setting int64) int64 {
	if setting > 0 {
		return setting
	}
	return min(machine.Memory()/2, machine.Spare())
}

// Put keeps value unless it exceeds what the pinned values leave of the limit.
func Put(key string, value any, bytes, limitSetting int64) {
	put(key, entry{value: value, bytes: bytes}, limitSetting)
}

// PutScanned is Put for one of a set of values that are each used once in every pass over the set.
func PutScanned(key string, value any, bytes, limitSetting int64) {
	put(key, entry{value: value, bytes: bytes, isScanned: true}, limitSetting)
}

// Pin keeps a value that cannot be read again until it is taken or dropped, whatever the limit.
func Pin(key string, value any, bytes, limitSetting int64) {
	put(key, entry{value: value, bytes: bytes, isPinned: true}, limitSetting)
}

func put(key string, e entry, limitSetting int64) {
	mu.Lock()
	defer mu.Unlock()
	lastSetting = limitSetting
	limit := Limit(limitSetting)
	remove(key)
	if e.isPinned {
		limit = max(limit, pinned+e.bytes)
	}
	if pinned+e.bytes > limit {
		return
	}
	for used+e.bytes > limit {
		remove(victim())
	}
	clock++
	e.lastUse = clock
	entries[key] = e
	used += e.bytes
	if e.isPinned {
		pinned += e.bytes
	}
}

// trim evicts what is over a limit that has fallen, and reports whether there was any.
func trim() bool {
	mu.Lock()
	defer mu.Unlock()
	before := used
	for limit := max(Limit(lastSetting), pinned); used > limit; {
		remove(victim())
	}
	return used < before
}

// victim returns the key to evict. That is the scanned value which was used last, as its next use is the furthest away.
// Now and then it is any key, so that values which no one wants any more leave too.
func victim() (key string) {
	const randomEvery = 16
	evictions++
	var latest int64
	for other, e := range entries {
		if e.isPinned {
			continue
		}
		if key == "" {
			key = other
		}
		if evictions%randomEvery == 0 {
			break
		}
		if e.isScanned && e.lastUse > latest {
			key = other
			latest = e.lastUse
		}
	}
	return key
}

// Used is the size of all that is kept.
func Used() int64 {
	mu.Lock()
	defer mu.Unlock()
	return used
}

// Has says whether a value is kept, without counting as a use of it.
func Has(key string) bool {
	mu.Lock()
	defer mu.Unlock()
	_, ok := entries[key]
	return ok
}

// Get returns a value that others may be using too.
func Get[T any](key string) (T, bool) {
	mu.Lock()
	defer mu.Unlock()
	e := entries[key]
	value, ok := e.value.(T)
	if ok {
		clock++
		e.lastUse = clock
		entries[key] = e
	}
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
	e := entries[key]
	used -= e.bytes
	if e.isPinned {
		pinned -= e.bytes
	}
	delete(entries, key)
}
