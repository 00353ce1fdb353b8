package cache

import (
	"fmt"
	"testing"
)

func TestCacheStaysInItsBoundAndStillHitsInACycle(t *testing.T) {
	defer Drop("")
	const limit, keys, passes = 80, 10, 100
	hits := 0
	for visit := range keys * passes {
		key := fmt.Sprint("cycle/", visit%keys)
		if value, ok := Get[int](key); !ok {
			Put(key, visit%keys, 10, limit)
		} else if hits++; value != visit%keys {
			t.Fatalf("%s holds %d", key, value)
		}
		if used > limit {
			t.Fatalf("%d bytes used", used)
		}
	}
	if hits < keys*passes/4 {
		t.Errorf("%d hits", hits)
	}
	Put("large", 1, limit+1, limit)
	Put("kept", 1, 1, limit)
	Drop("cycle/")
	if _, ok := Take[int]("kept"); !ok || used != 0 || len(entries) != 0 {
		t.Errorf("%d bytes in %d entries are left", used, len(entries))
	}
}

func TestAScanHitsAllThatFitsAndDisplacesWhatIsStale(t *testing.T) {
	defer Drop("")
	const limit, keys, passes = 50, 10, 200
	PutScanned("stale", 0, 30, limit)
	hits := 0
	for visit := range keys * passes {
		key := fmt.Sprint(visit % keys)
		if _, ok := Get[int](key); ok {
			hits++
		} else {
			PutScanned(key, 0, 10, limit)
		}
	}
	// Half of the keys fit. Evicting at random would hit a fifth of the time.
	if hits < keys*passes*35/100 || Has("stale") {
		t.Errorf("%d hits; the stale value is kept: %v", hits, Has("stale"))
	}
}

func TestAPinnedValueOutlastsEveryEviction(t *testing.T) {
	defer Drop("")
	const limit = 50
	Put("earlier", 0, 40, limit)
	Pin("pinned", 0, 30, limit)
	for i := range 100 {
		PutScanned(fmt.Sprint(i), 0, 10, limit)
	}
	Put("too large for the rest", 0, 21, limit)
	if !Has("pinned") || !Has("99") || Has("too large for the rest") || used > limit {
		t.Errorf("the cache holds %v", entries)
	}
	Pin("past the limit", 0, 30, limit)
	if !Has("pinned") || !Has("past the limit") || used != 60 {
		t.Errorf("the cache holds %v", entries)
	}
	if Drop("") != 60 || pinned != 0 {
		t.Errorf("%d bytes stay pinned", pinned)
	}
}
