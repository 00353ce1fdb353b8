// Package text holds what the text formats share: decompression, encodings, line ends, numbers,
// and the parsing of a file's blocks on several cores.
package text

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/transform"

	"github.com/meshntf/meshntf/internal/format/reader/workbook"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Source says how a stored file becomes UTF-8 lines, and where its entries are.
type Source struct {
	Path        string `json:"-"`
	Size        int64  `json:"-"`
	Compression string `json:",omitempty"`
	Sheet       string `json:",omitempty"` // of a workbook
	Encoding    string `json:",omitempty"` // empty for UTF-8
	ReturnEnds  bool   `json:",omitempty"` // lines end in a bare carriage return
	Decimal     Decimal
	Start       int64 // of the first entry, in the decoded text
}

// Seekable reports whether positions in the text are positions in the file.
func (s Source) Seekable() bool { return s.Compression == "" && s.Encoding == "" && !s.ReturnEnds }

// Valid reports whether decoded text came from bytes that its encoding allows. A decoder turns
// any other byte into U+FFFD, which could make different labels the same.
func (s Source) Valid(decoded []byte) bool {
	if s.Encoding == "" || strings.HasPrefix(s.Encoding, "utf-16") {
		return utf8.Valid(decoded)
	}
	return !bytes.ContainsRune(decoded, utf8.RuneError)
}

func compressionOf(magic []byte) string {
	switch {
	case bytes.HasPrefix(magic, []byte("\x1f\x8b")):
		return "gzip"
	case bytes.HasPrefix(magic, []byte("\x28\xb5\x2f\xfd")),
		len(magic) >= 4 && magic[0]&0xf0 == 0x50 && string(magic[1:4]) == "\x2a\x4d\x18": // a skippable frame
		return "zstd"
	case len(magic) >= 10 && string(magic[:3]) == "BZh" && string(magic[4:10]) == "1AY&SY":
		return "bzip2"
	}
	return ""
}

// stored counts the bytes of a file and remembers a failure to read them, which a decompressor
// would otherwise pass off as damage.
type stored struct {
	io.ReadCloser
	mutex sync.Mutex // zstd reads ahead on a goroutine of its own
	count int64
	err   error
}

func (s *stored) Read(p []byte) (int, error) {
	n, err := s.ReadCloser.Read(p)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.count += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	return n, err
}

func (s *stored) state() (int64, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.count, s.err
}

// stream is the decoded text of a file.
type stream struct {
	source  Source
	file    *stored
	text    io.Reader
	release func()
}

// open starts at a stored offset, which is 0 unless the source is seekable.
func (s Source) open(ctx context.Context, offset int64) (*stream, error) {
	file, err := store.OpenRange(ctx, s.Path, offset, -1)
	if err != nil {
		return nil, err
	}
	return s.decode(file)
}

func (s Source) decode(file io.ReadCloser) (*stream, error) {
	r := &stream{source: s, file: &stored{ReadCloser: file}, release: func() {}}
	if err := r.decompress(); err != nil {
		r.close()
		return nil, r.explain(err)
	}
	if s.Encoding != "" {
		encoding, err := htmlindex.Get(s.Encoding)
		if err != nil {
			r.close()
			return nil, fault.Invalidf("{Options.Encoding} %q is unknown", s.Encoding)
		}
		r.text = transform.NewReader(bufio.NewReaderSize(r.text, readAhead), encoding.NewDecoder())
	}
	if s.ReturnEnds {
		r.text = &returnEnds{Reader: r.text}
	}
	return r, nil
}

const (
	readAhead = 64 << 10
	maxWindow = 512 << 20
)

func (r *stream) decompress() (err error) {
	switch r.source.Compression {
	case "gzip":
		r.text, err = gzip.NewReader(bufio.NewReaderSize(r.file, readAhead))
	case "bzip2":
		r.text = bzip2.NewReader(bufio.NewReaderSize(r.file, readAhead))
	case inWorkbook:
		r.text, err = workbook.Open(r.file, r.source.Sheet)
	case "zstd":
		var decoder *zstd.Decoder
		decoder, err = zstd.NewReader(r.file, zstd.WithDecoderMaxWindow(maxWindow))
		if err == nil {
			r.text = decoder
			r.release = decoder.Close
		}
	default:
		r.text = r.file
	}
	return err
}

func (r *stream) Read(p []byte) (int, error) {
	n, err := r.text.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = r.explain(err)
	}
	return n, err
}

func (r *stream) explain(err error) error {
	_, failure := r.file.state()
	if failure != nil {
		return fmt.Errorf("read %s: %w", r.source.Path, failure)
	}
	if r.source.IsSheet() {
		return fault.Invalidf("%s: %v", r.source.Path, err)
	}
	return fault.Invalidf("%s: the %s data is truncated or damaged: %v", r.source.Path, r.source.Compression, err)
}

func (r *stream) close() {
	r.release()
	_ = r.file.Close() // nothing was written, so nothing can be lost
}

// returnEnds turns CR and CRLF into LF.
type returnEnds struct {
	io.Reader
	afterReturn bool
}

func (r *returnEnds) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	kept := p[:0]
	for _, c := range p[:n] {
		if c == '\r' {
			kept = append(kept, '\n')
		} else if c != '\n' || !r.afterReturn {
			kept = append(kept, c)
		}
		r.afterReturn = c == '\r'
	}
	return len(kept), err
}
