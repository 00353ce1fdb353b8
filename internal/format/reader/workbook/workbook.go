// Package workbook turns a sheet of an Excel workbook into CSV, with a line for each of its rows.
package workbook

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

// The limits of a workbook, which is unpacked in memory and parsed on one core.
const (
	MaxBytes = 256 << 20
	MaxCells = 20_000_000
)

const toCSV = "save the sheet as CSV, which has no limit"

// Detect reports whether a zip archive is a workbook. It reads only the directory, and refuses one that is too large.
func Detect(file io.ReaderAt, size int64) (bool, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return false, nil // it is refused as an archive
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.EqualFold(f.Name, "xl/workbook.xml") }) {
		return false, nil
	}
	unpacked := 0.0
	for _, member := range archive.File {
		unpacked += float64(member.UncompressedSize64)
	}
	unpacked = max(unpacked, float64(size))
	if unpacked > MaxBytes {
		return true, fmt.Errorf("the workbook unpacks to %.0f MiB, and the limit is %d MiB; %s", unpacked/(1<<20), MaxBytes>>20, toCSV)
	}
	return true, nil
}

// Sheet is the CSV of a sheet.
type Sheet struct {
	// Name is that of the sheet, and Others are those of the other visible ones.
	Name   string
	Others []string

	rows *rows
	// ahead are rows that were read to find the margin, which is the number of empty columns on the left.
	ahead  [][]string
	margin int
	text   bytes.Buffer
}

// guard turns a panic into an error, since the library may panic on a damaged file.
func guard(err *error) {
	cause := recover()
	if cause != nil {
		*err = fmt.Errorf("the workbook is damaged (%v)", cause)
	}
}

// Open reads a workbook that Detect accepts. Without a name, it takes the first visible sheet. There is nothing to close.
func Open(r io.Reader, name string) (_ *Sheet, err error) {
	defer guard(&err)
	// With equal limits, the library keeps everything in memory and makes no temporary files.
	file, err := excelize.OpenReader(r, excelize.Options{UnzipSizeLimit: MaxBytes, UnzipXMLSizeLimit: MaxBytes})
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged (%w)", err)
	}
	s := &Sheet{}
	if err := s.choose(file, name); err != nil {
		return nil, err
	}
	s.rows, err = openRows(file, s.Name)
	if err != nil {
		return nil, fault.Errorf("the sheet %q cannot be read (%w); see {Options.Sheet}", s.Name, err)
	}
	return s, s.findMargin()
}

func (s *Sheet) choose(file *excelize.File, name string) error {
	all := file.GetSheetList()
	for _, sheet := range all {
		visible, _ := file.GetSheetVisible(sheet) // it fails only for a name that Rows refuses too
		switch {
		case s.Name == "" && (strings.EqualFold(sheet, name) || name == "" && visible):
			s.Name = sheet
		case visible:
			s.Others = append(s.Others, sheet)
		}
	}
	if s.Name == "" {
		return fault.Errorf("{Options.Sheet} names %q, but the sheets are %q", name, all)
	}
	return nil
}

func (s *Sheet) findMargin() error {
	const lookAhead = 1000
	s.margin = excelize.MaxColumns
	for len(s.ahead) < lookAhead {
		cells, err := s.rows.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		s.ahead = append(s.ahead, cells)
		first := slices.IndexFunc(cells, isFilled)
		if first >= 0 {
			s.margin = min(s.margin, first)
		}
	}
	s.margin %= excelize.MaxColumns
	return nil
}

func isFilled(cell string) bool { return cell != "" }

func (s *Sheet) Read(p []byte) (n int, err error) {
	defer guard(&err)
	for s.text.Len() < len(p) && err == nil {
		err = s.writeRow()
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	return s.text.Read(p)
}

var (
	onOneLine    = strings.NewReplacer("\r\n", " ", "\n", " ", "\r", " ")
	doubleQuotes = strings.NewReplacer(`"`, `""`)
)

func (s *Sheet) writeRow() (err error) {
	var cells []string
	if len(s.ahead) > 0 {
		cells = s.ahead[0]
		s.ahead = s.ahead[1:]
	} else {
		cells, err = s.rows.next()
	}
	if err != nil {
		return err
	}
	margin := min(s.margin, len(cells))
	if slices.ContainsFunc(cells[:margin], isFilled) {
		return fmt.Errorf("row %d has a cell to the left of the table", s.rows.number)
	}
	for column, cell := range cells[margin:] {
		if column > 0 {
			s.text.WriteByte(',')
		}
		cell = strings.TrimSpace(cell)
		if strings.ContainsAny(cell, ",\"\r\n") {
			cell = `"` + doubleQuotes.Replace(onOneLine.Replace(cell)) + `"`
		}
		s.text.WriteString(cell)
	}
	return s.text.WriteByte('\n')
}
