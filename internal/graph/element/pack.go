package element

import (
	"context"
	"fmt"
	"hash/crc32"
	"io"
	"reflect"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/watch"
	"github.com/meshntf/meshntf/internal/sys/wire"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Pack gathers the elements of one collection that are to be spilled to one file. Those of
// a key lie together there, so that the key needs one reference and one read.
// Only the job that wrote a pack reads it, so its format is no promise.
type Pack struct {
	boxType reflect.Type
	byKey   map[int64][][]byte
	bytes   int64
}

// Add takes a box's encoding, so the element's memory may be reused at once.
func (p *Pack) Add(key int64, box any) error {
	data, err := encode(box)
	if err != nil {
		return err
	}
	if p.byKey == nil {
		p.boxType = reflect.TypeOf(box)
		p.byKey = map[int64][][]byte{}
	}
	p.byKey[key] = append(p.byKey[key], data)
	p.bytes += int64(len(data))
	return nil
}

// Bytes is the size of the elements so far.
func (p *Pack) Bytes() int64 { return p.bytes }

// Keys is the number of their keys.
func (p *Pack) Keys() int { return len(p.byKey) }

// Spill writes the pack and empties it. It returns, by key, a box that refers to that key's elements.
func (p *Pack) Spill(ctx context.Context, path string) (map[int64]any, error) {
	references := map[int64]any{}
	err := store.Write(ctx, path, store.Scratch, func(w io.Writer) error {
		var offset int64
		for key, encodings := range p.byKey {
			part := &spilled{Path: path, Offset: offset}
			if err := part.write(w, encodings); err != nil {
				return err
			}
			offset += part.Size
			box := newBox(p.boxType)
			*box.reference() = part
			references[key] = box
		}
		return nil
	})
	*p = Pack{}
	return references, err
}

// spilled is the part of a pack that has one key's elements.
type spilled struct {
	Path         string
	Offset, Size int64
	Count        int
	Checksum     uint32
}

func codeSpilled(c *wire.Codec, s *spilled) {
	c.String(&s.Path)
	wire.Int(c, &s.Offset)
	wire.Int(c, &s.Size)
	wire.Int(c, &s.Count)
	wire.Int(c, &s.Checksum)
}

func (s *spilled) write(w io.Writer, encodings [][]byte) error {
	for _, data := range encodings {
		if _, err := w.Write(data); err != nil {
			return err
		}
		s.Size += int64(len(data))
		s.Count++
		s.Checksum = crc32.Update(s.Checksum, castagnoli, data)
	}
	return nil
}

// Unpack returns the boxes that one stands for: those that it refers to, or else itself.
func Unpack(ctx context.Context, box any) ([]any, error) {
	part := *box.(anyBox).reference()
	if part == nil {
		return []any{box}, nil
	}
	file, err := store.OpenRange(ctx, part.Path, part.Offset, part.Size)
	if err != nil {
		return nil, fmt.Errorf("read spilled elements; do all workers see the output folder? %w", err)
	}
	defer file.Close()
	boxes, err := wire.DecodeSummed(watch.Reader(file), part.Size, part.Checksum, func(c *wire.Codec, boxes *[]any) {
		for range part.Count {
			next := newBox(reflect.TypeOf(box))
			codeBoxOrReference(c, &next)
			*boxes = append(*boxes, next)
		}
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", part.Path, err)
	}
	return *boxes, nil
}
