package packed

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"sync/atomic"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Codec is the compression of a Region.
type Codec string

// The codecs.
const (
	Plain   Codec = ""
	Deflate Codec = "deflate"
	Zlib    Codec = "zlib"
	Gzip    Codec = "gzip"
	Zstd    Codec = "zstd"
)

// CodecOf recognizes a file that is compressed as a whole.
func CodecOf(head []byte) Codec {
	switch {
	case bytes.HasPrefix(head, []byte{0x1f, 0x8b}):
		return Gzip
	case bytes.HasPrefix(head, []byte{0x28, 0xb5, 0x2f, 0xfd}):
		return Zstd
	}
	return Plain
}

// Expand returns the decompressed form of r. Closing it leaves r open.
func (c Codec) Expand(r io.Reader) (io.ReadCloser, error) {
	if c == Plain {
		return io.NopCloser(r), nil
	}
	buffered := bufio.NewReaderSize(r, 32<<10)
	switch c {
	case Deflate:
		return flate.NewReader(buffered), nil
	case Zlib:
		return zlib.NewReader(buffered)
	case Gzip:
		return gzip.NewReader(buffered)
	default:
		decoder, err := zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
		if err != nil {
			return nil, err
		}
		return decoder.IOReadCloser(), nil
	}
}

// Region is a range of a file's stored bytes.
type Region struct {
	Offset, Length int64
	Codec          Codec
	// CRC is the CRC-32 of the decompressed bytes, if HasCRC.
	CRC    uint32
	HasCRC bool
}

// Capacity is the most that the region can hold once decompressed.
func (r Region) Capacity() int64 {
	switch r.Codec {
	case Plain:
		return r.Length
	case Zstd:
		return r.Length * (128 << 10 / 4) // four bytes can stand for 128 KiB of one repeated byte
	default:
		return r.Length * 1032 // deflate can store 258 bytes in two bits
	}
}

// sequential reports whether the region must be read from its start to its end.
func (r Region) sequential() bool { return r.Codec != Plain || r.HasCRC }

// Source is one stored file. It remembers a failure of the store, because a decoder may report
// that as damage to the file, and Blame has to tell the two apart.
type Source struct {
	Path    string
	Size    int64
	failure atomic.Pointer[error]
}

// Blame turns an error met while decoding the file into the one to report.
func (s *Source) Blame(err error) error {
	failure := s.failure.Load()
	switch {
	case err == nil:
		return nil
	case failure != nil:
		return *failure
	case errors.Is(err, fault.ErrInvalid), errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return err
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return fault.Invalidf("%s: the data ends early; the file is cut short or damaged", s.Path)
	}
	return fault.Invalidf("%s: %w", s.Path, err)
}

func (s *Source) note(err error) error {
	if err != nil && err != io.EOF { //nolint:errorlint // Only a bare EOF is a clean end.
		failure := fmt.Errorf("reading %s: %w", s.Path, err)
		s.failure.CompareAndSwap(nil, &failure)
	}
	return err
}

// Whole is the region of all the file.
func (s *Source) Whole(codec Codec) Region { return Region{Length: s.Size, Codec: codec} }

// Head returns the first n bytes of the file, or all of a shorter one.
func (s *Source) Head(ctx context.Context, n int64) ([]byte, error) {
	if s.Size == 0 {
		return nil, nil
	}
	r, err := s.Open(ctx, Region{Length: min(n, s.Size)})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

// Open streams a region, decompressed. Checksums are tested when the stream reaches its end.
func (s *Source) Open(ctx context.Context, region Region) (*Stream, error) {
	if region.Offset < 0 || region.Length <= 0 || region.Length > s.Size-region.Offset {
		return nil, io.ErrUnexpectedEOF
	}
	stored, err := store.OpenRange(ctx, s.Path, region.Offset, region.Length)
	if err != nil {
		return nil, s.note(err)
	}
	expanded, err := region.Codec.Expand(watchedReader{stored, s})
	if err != nil {
		return nil, errors.Join(err, stored.Close())
	}
	return &Stream{region: region, stored: stored, expanded: expanded}, nil
}

type watchedReader struct {
	io.Reader
	source *Source
}

func (r watchedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	return n, r.source.note(err)
}

// Stream is an open Region.
type Stream struct {
	region           Region
	stored, expanded io.ReadCloser
	crc              uint32
}

func (s *Stream) Read(p []byte) (int, error) {
	n, err := s.expanded.Read(p)
	if s.region.HasCRC {
		s.crc = crc32.Update(s.crc, crc32.IEEETable, p[:n])
		if errors.Is(err, io.EOF) && s.crc != s.region.CRC {
			return 0, errors.New("wrong CRC-32 checksum; the file is damaged")
		}
	}
	return n, err
}

// Drain reads to the end, which tests the checksums, and returns how many bytes were left.
func (s *Stream) Drain() (int64, error) { return io.Copy(io.Discard, s) }

// Close frees the stream. Nothing that was read depends on how that goes.
func (s *Stream) Close() {
	_ = s.expanded.Close()
	_ = s.stored.Close()
}

// File is a Source opened for reading at any offset.
type File struct {
	file   store.File
	source *Source
}

// OpenAt opens the file for reading at any offset.
func (s *Source) OpenAt(ctx context.Context) (*File, error) {
	file, err := store.Open(ctx, s.Path)
	if err != nil {
		return nil, s.note(err)
	}
	return &File{file, s}, nil
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 || offset > f.source.Size {
		return 0, io.ErrUnexpectedEOF
	}
	n, err := f.file.ReadAt(p, offset)
	return n, f.source.note(err)
}

// Close frees the file.
func (f *File) Close() { _ = f.file.Close() }
