// Package stored keeps values in the store with a version and a checksum.
package stored

import (
	"context"
	"fmt"
	"hash/crc32"
	"io"
	"sync"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/watch"
	"github.com/meshntf/meshntf/internal/sys/wire"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Ref names a stored object and its content. Checksum is the CRC32C of the whole object.
type Ref struct {
	Path     string `json:"path"`
	Size     int64  `json:"size"`
	Checksum uint32 `json:"crc32c"`
}

// CodeRef codes r.
func CodeRef(c *wire.Codec, r *Ref) {
	c.String(&r.Path)
	wire.Int(c, &r.Size)
	wire.Int(c, &r.Checksum)
}

// In resolves a path that is relative to dir.
func (r Ref) In(dir string) Ref {
	r.Path = store.Join(dir, r.Path)
	return r
}

// Verify checks the stored object against r without decoding it.
func (r Ref) Verify(ctx context.Context) error {
	sum, err := store.Checksum(ctx, r.Path)
	if err == nil && sum != r.Checksum {
		return fmt.Errorf("%s: %w: bad checksum", r.Path, wire.ErrCorrupt)
	}
	return err
}

// Format is a kind of stored object: its name, its version, then its fields.
type Format[T any] struct {
	Name    string
	Version int
	Code    func(*wire.Codec, *T)
	// Older reads each earlier version into today's type.
	Older map[int]func(*wire.Codec, *T)
}

func (f Format[T]) code(c *wire.Codec, v *T) {
	name := f.Name
	version := f.Version
	c.String(&name)
	c.Require(name == f.Name, "header")
	wire.Int(c, &version)
	switch {
	case !c.OK():
	case version == f.Version:
		f.Code(c, v)
	case f.Older[version] != nil:
		f.Older[version](c, v)
	default:
		c.Fail(fmt.Errorf("%s: %w", f.Name, unknownVersion(version, f.Version)))
	}
}

func unknownVersion(found, current int) error {
	return fmt.Errorf("format version %d, but this release reads up to version %d", found, current)
}

// Save writes v atomically under dir. The Ref's path is just name, so that a run's folder can be moved.
func (f Format[T]) Save(ctx context.Context, dir, name string, mode store.Mode, v *T) (Ref, error) {
	saved := summingWriter{Ref: Ref{Path: name}}
	err := store.Write(ctx, store.Join(dir, name), mode, func(w io.Writer) error {
		saved.w = w
		return wire.Encode(&saved, v, f.code)
	})
	return saved.Ref, err
}

// summingWriter keeps the size and checksum of what it passes on. It sums a large array while that is written.
type summingWriter struct {
	Ref
	w io.Writer
}

func (s *summingWriter) Write(p []byte) (int, error) {
	const large = 1 << 20
	watch.Step()
	s.Size += int64(len(p))
	if len(p) < large {
		s.Checksum = crc32.Update(s.Checksum, castagnoli, p)
		return s.w.Write(p)
	}
	var summing sync.WaitGroup
	defer summing.Wait()
	summing.Go(func() { s.Checksum = crc32.Update(s.Checksum, castagnoli, p) })
	return s.w.Write(p)
}

// Load reads what Save wrote. Other content is an error that matches ErrCorrupt.
func (f Format[T]) Load(ctx context.Context, ref Ref) (*T, error) {
	file, err := store.OpenRange(ctx, ref.Path, 0, -1)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	v, err := wire.DecodeSummed(watch.Reader(file), ref.Size, ref.Checksum, f.code)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", ref.Path, err)
	}
	return v, nil
}
