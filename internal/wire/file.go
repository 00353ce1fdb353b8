package wire

import (
	"bufio"
	"context"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/meshntf/meshntf/internal/store"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Ref names a stored object and its content. Checksum is the CRC32C of the whole object.
type Ref struct {
	Path     string `json:"path"`
	Size     int64  `json:"size"`
	Checksum uint32 `json:"crc32c"`
}

// CodeRef codes r.
func CodeRef(c *Codec, r *Ref) {
	c.String(&r.Path)
	Int(c, &r.Size)
	Int(c, &r.Checksum)
}

// Verify checks the stored object against r without decoding it.
func (r Ref) Verify(ctx context.Context) error {
	sum, err := store.Checksum(ctx, r.Path)
	if err == nil && sum != r.Checksum {
		return fmt.Errorf("%s: %w: bad checksum", r.Path, ErrCorrupt)
	}
	return err
}

// Format is a kind of stored object: its name, its version, then its fields.
type Format[T any] struct {
	Name    string
	Version int
	Code    func(*Codec, *T)
}

func (f Format[T]) code(c *Codec, v *T) {
	name, version := f.Name, f.Version
	c.String(&name)
	c.Require(name == f.Name, "header")
	Int(c, &version)
	if c.OK() && version != f.Version {
		c.err = fmt.Errorf("%s format version %d, but this release reads version %d", f.Name, version, f.Version)
	}
	if c.OK() {
		f.Code(c, v)
	}
}

// Save writes v atomically.
func (f Format[T]) Save(ctx context.Context, path string, mode store.Mode, v *T) (Ref, error) {
	sum, size := crc32.New(castagnoli), counter(0)
	err := store.Write(ctx, path, mode, func(w io.Writer) error {
		c := Codec{w: io.MultiWriter(w, sum, &size)}
		f.code(&c, v)
		return c.err
	})
	return Ref{Path: path, Size: int64(size), Checksum: sum.Sum32()}, err
}

// Load reads what Save wrote. Other content is an error that matches ErrCorrupt.
func (f Format[T]) Load(ctx context.Context, ref Ref) (*T, error) {
	file, err := store.OpenRange(ctx, ref.Path, 0, -1)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	sum := crc32.New(castagnoli)
	c, v := Codec{r: bufio.NewReader(io.TeeReader(file, sum)), left: ref.Size}, new(T)
	f.code(&c, v)
	if c.err == io.EOF || c.err == io.ErrUnexpectedEOF { //nolint:errorlint // as io.ReadFull returns them
		c.err = fmt.Errorf("%w: cut short", ErrCorrupt)
	}
	c.Require(c.left == 0 && sum.Sum32() == ref.Checksum, "checksum")
	if c.err != nil {
		return nil, fmt.Errorf("%s: %w", ref.Path, c.err)
	}
	for _, do := range c.verified {
		do()
	}
	return v, nil
}
