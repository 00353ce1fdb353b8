package stored

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/wire"
)

// Document is a kind of small JSON file that carries its own version and checksum, so it needs no Ref.
type Document[T any] struct {
	Version int
	// Older reads the body of each earlier version into today's type.
	Older map[int]func(body []byte, v *T) error
}

type envelope struct {
	Version  int             `json:"format_version"`
	Checksum uint32          `json:"crc32c"`
	Body     json.RawMessage `json:"body"`
}

// Save writes v atomically. In the mode store.Once, a file that is there already stands:
// it comes from an earlier attempt at the same work.
func (d Document[T]) Save(ctx context.Context, path string, mode store.Mode, v *T) error {
	body, err := json.Marshal(v)
	if err != nil {
		return err
	}
	data, err := json.Marshal(envelope{d.Version, crc32.Checksum(body, castagnoli), body})
	if err != nil {
		return err
	}
	err = store.WriteFile(ctx, path, mode, append(data, '\n'))
	if mode == store.Once && errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// Load reads what Save wrote.
func (d Document[T]) Load(ctx context.Context, path string) (*T, error) {
	data, err := store.ReadFile(ctx, path)
	if err != nil {
		return nil, err
	}
	var e envelope
	if json.Unmarshal(data, &e) != nil || crc32.Checksum(e.Body, castagnoli) != e.Checksum || e.Body == nil {
		return nil, fmt.Errorf("%s: %w: bad checksum", path, wire.ErrCorrupt)
	}
	v := new(T)
	switch {
	case e.Version == d.Version:
		return v, Decode(e.Body, v)
	case d.Older[e.Version] != nil:
		return v, d.Older[e.Version](e.Body, v)
	}
	return nil, fmt.Errorf("%s: %w", path, unknownVersion(e.Version, d.Version))
}

// Decode reads JSON into v. A number of no declared type keeps its digits.
func Decode[T any](body []byte, v *T) error {
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	return decoder.Decode(v)
}

// IsLost says that an error is that of a stored object which is absent or damaged, not of a store that fails.
func IsLost(err error) bool { return errors.Is(err, wire.ErrCorrupt) || errors.Is(err, fs.ErrNotExist) }
