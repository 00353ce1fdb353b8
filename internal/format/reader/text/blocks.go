package text

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/meshntf/meshntf/internal/format/input"
)

// MaxLine is the longest line, or table row, in bytes.
const MaxLine = 16 << 20

var errLongLine = fmt.Errorf("the line is longer than %d MiB, or has a quote that is never closed", MaxLine>>20)

// LastLineEnd returns the position after the last line feed, or 0.
func LastLineEnd(data []byte) int { return bytes.LastIndexByte(data, '\n') + 1 }

// blocks cuts the text of a split into runs of whole records.
type blocks struct {
	*stream
	records io.Reader
	cut     func([]byte) int
	size    int
	first   int64  // position of the split's first record in the text
	rest    []byte // the start of a record that the last block did not hold
	ended   bool
}

// openBlocks reads the lines that start in the split. A source that is not seekable is one split, and is read whole.
func (s Source) openBlocks(ctx context.Context, split input.Split, size int, cut func([]byte) int) (*blocks, error) {
	offset := int64(0)
	if s.Seekable() {
		offset = min(max(split.Start-1, s.Start), s.Size-1)
	}
	r, err := s.open(ctx, offset)
	if err != nil {
		return nil, err
	}
	b := &blocks{stream: r, records: r, cut: cut, size: size, first: s.Start}
	if s.Seekable() {
		lines := &lineRange{text: bufio.NewReader(r), source: s, at: offset, end: split.End}
		if split.Start > s.Start || offset < s.Start {
			err = lines.skipLine()
		}
		b.records = lines
		b.first = lines.at
		b.size = int(min(int64(size), split.End-offset+256))
	} else {
		_, err = io.CopyN(io.Discard, r, s.Start)
		b.size = int(min(int64(size), 32*s.Size+256))
	}
	if err != nil && !errors.Is(err, io.EOF) {
		r.close()
		return nil, err
	}
	return b, nil
}

// next fills the buffer, or a larger one, with records that each end in a line feed.
// It returns io.EOF after the last block.
func (b *blocks) next(buffer []byte) ([]byte, error) {
	if b.ended {
		return nil, io.EOF
	}
	buffer = append(buffer[:0], b.rest...)
	for want := max(b.size, 2*len(b.rest)); ; want *= 2 {
		want = min(want, MaxLine+1)
		buffer = slices.Grow(buffer, max(0, want+1-len(buffer))) // with room for a last line feed
		for len(buffer) < want {
			n, err := b.records.Read(buffer[len(buffer):want])
			buffer = buffer[:len(buffer)+n]
			if errors.Is(err, io.EOF) {
				b.ended = true
				return endLine(buffer), nil
			} else if err != nil {
				return nil, err
			}
		}
		end := b.cut(buffer)
		if end > 0 {
			b.rest = append(b.rest[:0], buffer[end:]...)
			return buffer[:end], nil
		}
		if want > MaxLine {
			return nil, errLongLine
		}
	}
}

func endLine(data []byte) []byte {
	if bytes.HasSuffix(data, []byte("\n")) {
		return data
	}
	return append(data, '\n')
}

// lineRange reads up to the position end, and then finishes the line that it is in.
type lineRange struct {
	text    *bufio.Reader
	source  Source
	at, end int64
	inLine  bool
}

func (r *lineRange) skipLine() error {
	for {
		line, err := r.text.ReadSlice('\n')
		r.at += int64(len(line))
		if !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
		if r.at >= r.end {
			return nil
		}
	}
}

func (r *lineRange) Read(p []byte) (int, error) {
	if r.at < r.end {
		p = p[:min(int64(len(p)), r.end-r.at)]
	} else if !r.inLine {
		return 0, io.EOF
	}
	n, err := r.text.Read(p)
	if r.at >= r.end {
		i := bytes.IndexByte(p[:n], '\n')
		if i >= 0 {
			n = i + 1
		}
	}
	r.at += int64(n)
	if n > 0 {
		r.inLine = p[n-1] != '\n'
	}
	if errors.Is(err, io.EOF) && r.at < r.source.Size {
		err = fmt.Errorf("read %s: it had %d bytes, and now ends after %d", r.source.Path, r.source.Size, r.at)
	}
	return n, err
}

// Whole returns the split that holds all entries.
func (s Source) Whole() input.Split { return input.Split{Start: s.Start, End: s.Size, Bytes: s.Size} }

// LineSplits divides a file in which every line feed ends a record.
func (s Source) LineSplits(splitBytes int64) []input.Split {
	length := s.Size - s.Start
	if !s.Seekable() || length <= splitBytes {
		return []input.Split{s.Whole()}
	}
	parts := (length + splitBytes - 1) / splitBytes
	step := (length + parts - 1) / parts
	var starts []int64
	for at := s.Start; at < s.Size; at += step {
		starts = append(starts, at)
	}
	return s.splitsAt(starts)
}

// RecordSplits divides a file whose records may span lines. Any line feed may be inside quotes, so
// it reads the whole file to find where records start. cut is as in Parser.
func (s Source) RecordSplits(ctx context.Context, splitBytes int64, cut func([]byte) int) ([]input.Split, error) {
	if !s.Seekable() || s.Size-s.Start <= splitBytes {
		return []input.Split{s.Whole()}, nil
	}
	b, err := s.openBlocks(ctx, s.Whole(), int(min(splitBytes, 1<<20)), cut)
	if err != nil {
		return nil, err
	}
	defer b.close()
	starts := []int64{s.Start}
	var block []byte
	for at := s.Start; ctx.Err() == nil; {
		block, err = b.next(block)
		if errors.Is(err, errLongLine) || b.ended {
			return s.splitsAt(starts), nil // reading the last split reports a long line, with its number
		} else if err != nil {
			return nil, err
		}
		at += int64(len(block))
		if at-starts[len(starts)-1] >= splitBytes && at < s.Size {
			starts = append(starts, at)
		}
	}
	return nil, ctx.Err()
}

func (s Source) splitsAt(starts []int64) []input.Split {
	splits := make([]input.Split, len(starts))
	for i, start := range starts {
		end := s.Size
		if i+1 < len(starts) {
			end = starts[i+1]
		}
		splits[i] = input.Split{Start: start, End: end, Bytes: end - start}
	}
	splits[0].Bytes += s.Start
	return splits
}
