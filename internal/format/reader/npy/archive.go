package npy

import (
	"archive/zip"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"strings"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
)

// Array is a .npy stream within a file.
type Array struct {
	Header
	Name   string
	Region packed.Region
}

func (a Array) strip() (packed.Strip, error) {
	t, err := a.Type()
	if err != nil && a.Name != "" {
		err = fmt.Errorf("%s: %w", a.Name, err)
	}
	return packed.Strip{Region: a.Region, Skip: a.Size, Fields: []packed.Type{t}, Last: true}, err
}

func (a Array) dense(format string) (*packed.Layout, error) {
	strip, err := a.strip()
	if err != nil {
		return nil, err
	}
	return &packed.Layout{Format: format, Shape: a.Shape, Dense: true, FirstFastest: a.Fortran, Strips: []packed.Strip{strip}}, nil
}

// Archive is the directory of a .npz file.
type Archive struct {
	source *packed.Source
	arrays []Array
	byName map[string]int
}

// OpenArchive reads the directory and the header of each array. There is nothing to close.
func OpenArchive(ctx context.Context, src *packed.Source) (*Archive, error) {
	file, err := src.OpenAt(ctx)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	directory, err := zip.NewReader(file, src.Size)
	if err != nil {
		return nil, fmt.Errorf("not a whole .npz archive (%s)", err.Error())
	}
	a := &Archive{source: src, byName: map[string]int{}}
	for _, member := range directory.File {
		name, isArray := strings.CutSuffix(member.Name, ".npy")
		if !isArray {
			continue
		}
		array, err := a.locate(ctx, member)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", member.Name, err)
		}
		if a.Has(name) {
			return nil, fmt.Errorf("the archive holds %s twice", member.Name)
		}
		array.Name = name
		a.byName[name] = len(a.arrays)
		a.arrays = append(a.arrays, array)
	}
	return a, nil
}

func (a *Archive) locate(ctx context.Context, member *zip.File) (Array, error) {
	offset, err := member.DataOffset()
	if err != nil {
		return Array{}, err
	}
	region := packed.Region{Offset: offset, Length: int64(member.CompressedSize64), CRC: member.CRC32, HasCRC: true}
	const encrypted = 1
	if member.Flags&encrypted != 0 || member.Method != zip.Store && member.Method != zip.Deflate {
		return Array{}, fmt.Errorf("it is encrypted, or compressed as numpy.savez does not (zip method %d)", member.Method)
	}
	if member.Method == zip.Deflate {
		region.Codec = packed.Deflate
	}
	return arrayAt(ctx, a.source, region)
}

// arrayAt reads the header of the array that a region holds.
func arrayAt(ctx context.Context, src *packed.Source, region packed.Region) (Array, error) {
	stream, err := src.Open(ctx, region)
	if err != nil {
		return Array{}, err
	}
	defer stream.Close()
	header, err := ReadHeader(stream)
	return Array{Header: header, Region: region}, err
}

// Arrays lists the arrays in the order of the file.
func (a *Archive) Arrays() []Array { return a.arrays }

// Has reports whether the archive holds all the named arrays.
func (a *Archive) Has(names ...string) bool {
	for _, name := range names {
		if _, ok := a.byName[name]; !ok {
			return false
		}
	}
	return true
}

// Get returns the named array, or the zero Array.
func (a *Archive) Get(name string) Array {
	if i, ok := a.byName[name]; ok {
		return a.arrays[i]
	}
	return Array{}
}

// load hands the elements of an array to decode, and then tests the checksum.
func load[T any](ctx context.Context, a *Archive, name string, decode func(r io.Reader, h Header, count int64) (T, error)) (result T, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
	}()
	if !a.Has(name) {
		return result, fmt.Errorf("the archive lacks %s.npy", name)
	}
	array := a.Get(name)
	count := packed.Cells(array.Shape)
	element := array.element()
	if element.Size < 1 || int64(element.Size) > array.Region.Capacity() && count != 0 {
		return result, fmt.Errorf("the dtype %q cannot be read", array.Descr)
	}
	if err := (packed.Strip{Region: array.Region, Skip: array.Size, Fields: []packed.Type{element}}).Holds(count); err != nil {
		return result, err
	}
	stream, err := a.source.Open(ctx, array.Region)
	if err != nil {
		return result, err
	}
	defer stream.Close()
	if _, err := io.CopyN(io.Discard, stream, array.Size); err != nil {
		return result, err
	}
	result, err = decode(stream, array.Header, count)
	if err != nil {
		return result, err
	}
	_, err = stream.Drain()
	return result, err
}

// Numbers reads a whole array of any real type, in its stored order.
func (a *Archive) Numbers(ctx context.Context, name string) ([]float64, error) {
	return loadReal(ctx, a, name, packed.ReadNumbers)
}

// Lengths reads a short array of whole numbers that are not negative.
func (a *Archive) Lengths(ctx context.Context, name string) ([]int, error) {
	return loadReal(ctx, a, name, packed.ReadLengths)
}

func loadReal[T any](ctx context.Context, a *Archive, name string, read func(io.Reader, packed.Type, int64) ([]T, error)) ([]T, error) {
	return load(ctx, a, name, func(r io.Reader, h Header, count int64) ([]T, error) {
		t, err := h.Type()
		if err != nil {
			return nil, err
		}
		return read(r, t, count)
	})
}

// Bytes reads the elements of an array of uint8.
func (a *Archive) Bytes(ctx context.Context, name string) (string, error) {
	return load(ctx, a, name, func(r io.Reader, h Header, count int64) (string, error) {
		t := h.element()
		if t.Kind != packed.Uint || t.Size != 1 {
			return "", fmt.Errorf("the dtype is %q, not uint8", h.Descr)
		}
		var text strings.Builder
		_, err := io.CopyN(&text, r, count)
		return text.String(), err
	})
}

// Strings reads an array of str or bytes.
func (a *Archive) Strings(ctx context.Context, name string) ([]string, error) {
	if a.Get(name).element().Kind == 'O' {
		return nil, fmt.Errorf("%s holds pickled Python objects; save array.astype(str)", name)
	}
	return load(ctx, a, name, readStrings)
}

func readStrings(r io.Reader, h Header, count int64) ([]string, error) {
	t := h.element()
	width := int64(t.Size)
	switch t.Kind {
	case 'S':
	case 'U':
		width *= 4
	default:
		return nil, fmt.Errorf("the dtype %q is not text", h.Descr)
	}
	var all []string
	for count > 0 {
		n := min(count, max(1, 1<<20/width))
		batch, err := io.ReadAll(io.LimitReader(r, n*width))
		if err != nil {
			return nil, err
		}
		if int64(len(batch)) < n*width {
			return nil, io.ErrUnexpectedEOF
		}
		for i := range n {
			all = append(all, decodeString(batch[i*width:][:width], t))
		}
		count -= n
	}
	return all, nil
}

// decodeString drops the padding of one element.
func decodeString(element []byte, t packed.Type) string {
	if t.Kind == 'S' {
		return strings.TrimRight(string(element), "\x00")
	}
	for len(element) > 0 && binary.LittleEndian.Uint32(element[len(element)-4:]) == 0 {
		element = element[:len(element)-4]
	}
	var text strings.Builder
	text.Grow(len(element) / 4)
	for ; len(element) > 0; element = element[4:] {
		code := binary.LittleEndian.Uint32(element)
		if t.BigEndian {
			code = binary.BigEndian.Uint32(element)
		}
		text.WriteRune(rune(code))
	}
	return text.String()
}
