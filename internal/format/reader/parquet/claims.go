package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// The library allocates whatever sizes a footer or a page header states. The checks in this file
// come first, so that a few damaged bytes cannot exhaust memory.

const (
	// maxExpansion is the most that any codec is taken to shrink a page.
	maxExpansion = 1 << 20
	// maxPageValues is far above the pages of any writer, which hold about a megabyte.
	maxPageValues      = 1 << 26
	maxPageHeaderBytes = 16 << 20
)

var errPageHeader = errors.New("a page header does not fit its column; the Parquet file is damaged")

// checkFooter decodes the footer into nothing. That allocates no lists, but fails if one is shorter than it claims.
func checkFooter(file io.ReaderAt, size int64) error {
	var tail [8]byte
	if err := readFull(file, tail[:], size-8); err != nil {
		return err
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	magic := string(tail[4:])
	switch {
	case magic == "PARE":
		return errors.New("it is encrypted")
	case magic != "PAR1" || length > size-8:
		return errors.New("it does not end in a footer")
	}
	footer := make([]byte, length)
	if err := readFull(file, footer, size-8-length); err != nil {
		return err
	}
	_, err := decodeThrift(footer, &struct{}{})
	return err
}

// readFull fills p. It drops the io.EOF that ReadAt may return along with the last bytes of a file.
func readFull(file io.ReaderAt, p []byte, offset int64) error {
	n, err := file.ReadAt(p, offset)
	if n < len(p) {
		return err
	}
	return nil
}

func decodeThrift(data []byte, into any) (used int64, err error) {
	r := new(thrift.CompactProtocol).NewReaderFromBytes(data)
	err = thrift.NewDecoder(r).Decode(into)
	return int64(r.BytesRead()), err
}

// pageChecker reads a column chunk, and checks each page header before it hands it on.
type pageChecker struct {
	file io.ReaderAt
	// next is the offset of the first header that is not yet checked, and end that of the chunk's end.
	next, end int64
	rows      int64
}

func newPageChecker(file io.ReaderAt, size int64, chunk *format.ColumnMetaData, rows int64) (*pageChecker, error) {
	start := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		start = chunk.DictionaryPageOffset
	}
	if start < 0 || chunk.TotalCompressedSize < 0 || chunk.TotalCompressedSize > size-start {
		return nil, errors.New("a column lies outside the file; the Parquet file is damaged")
	}
	return &pageChecker{file: file, next: start, end: start + chunk.TotalCompressedSize, rows: rows}, nil
}

func (c *pageChecker) ReadAt(p []byte, offset int64) (int, error) {
	n, err := c.file.ReadAt(p, offset)
	for c.next >= offset && c.next < min(offset+int64(n), c.end) {
		if err := c.checkNext(p[c.next-offset : n]); err != nil {
			return 0, err
		}
	}
	return n, err
}

// checkNext checks the page header at the start of data. If data ends inside it, more is read from the file.
func (c *pageChecker) checkNext(data []byte) error {
	var header format.PageHeader
	used, err := decodeThrift(data, &header)
	for most := min(c.end-c.next, maxPageHeaderBytes); err != nil; {
		if int64(len(data)) >= most {
			return errPageHeader
		}
		data = make([]byte, min(4*int64(len(data))+4096, most))
		if err := readFull(c.file, data, c.next); err != nil {
			return err
		}
		used, err = decodeThrift(data, &header)
	}
	stored, expanded := int64(header.CompressedPageSize), int64(header.UncompressedPageSize)
	values := int64(max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues))
	c.next += used + stored
	// A dictionary spends at least a bit on each entry.
	if stored < 0 || c.next > c.end || expanded > stored*maxExpansion || values > c.rows || int64(header.DictionaryPageHeader.V.NumValues) > 8*expanded {
		return errPageHeader
	}
	if values > maxPageValues {
		return fmt.Errorf("a page holds %d values; the limit is %d, so write the file with smaller pages", values, maxPageValues)
	}
	return nil
}
