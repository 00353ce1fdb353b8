package store

import "time"

const (
	ChunkBytes  = chunkBytes
	PageBytes   = pageBytes
	CachedPages = cachedPages
	MaxAttempts = maxAttempts
)

// NewQuickGCS returns a Cloud Storage backend with short pauses and short listing pages.
func NewQuickGCS() Backend {
	return &gcs{pageSize: 3, firstPause: time.Millisecond, heartbeat: 250 * time.Millisecond}
}
