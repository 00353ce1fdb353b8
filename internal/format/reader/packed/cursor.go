package packed

import (
	"context"
	"io"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
)

// cursor walks the records of a strip.
type cursor struct {
	strip  Strip
	reader io.Reader
	stream *Stream
	buffer []byte
}

// openStrip returns a cursor over the records [start, end).
func (s *Source) openStrip(ctx context.Context, strip Strip, start, end int64) (*cursor, error) {
	region := strip.Region
	skip := strip.Skip + start*strip.Width()
	if !region.sequential() {
		region = Region{Offset: region.Offset + skip, Length: (end - start) * strip.Width()}
		skip = 0
	}
	stream, err := s.Open(ctx, region)
	if err != nil {
		return nil, err
	}
	if _, err := io.CopyN(io.Discard, stream, skip); err != nil {
		stream.Close()
		return nil, err
	}
	return &cursor{strip: strip, reader: stream, stream: stream}, nil
}

// read fills one column for each field.
func (c *cursor) read(columns [][]float64) error {
	if len(columns) == 1 && c.strip.Fields[0] == Float64 && littleEndianHost {
		_, err := io.ReadFull(c.reader, bulk.Bytes(columns[0]))
		return err
	}
	const bufferBytes = 256 << 10 // stays in cache between reading and decoding
	width := int(c.strip.Width())
	for done, total := 0, len(columns[0]); done < total; {
		n := min(total-done, bufferBytes/width)
		c.buffer = slices.Grow(c.buffer[:0], n*width)[:n*width]
		if _, err := io.ReadFull(c.reader, c.buffer); err != nil {
			return err
		}
		offset := 0
		for i, field := range c.strip.Fields {
			if err := field.decode(columns[i][done:done+n], c.buffer[offset:], width); err != nil {
				return err
			}
			offset += field.Size
		}
		done += n
	}
	return nil
}

// finish tests the checksum, and that nothing follows a last strip.
func (c *cursor) finish() error {
	extra, err := c.stream.Drain()
	if err == nil && extra > 0 && c.strip.Last {
		return errTrailing(extra)
	}
	return err
}
