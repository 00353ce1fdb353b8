package reader

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/table"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/format/reader/tns"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

const layoutVersion = 3

// layout is the input.File.Layout of a text file. One of Tensor and Table is set.
type layout struct {
	Version int
	Source  text.Source
	Tensor  *tns.Layout   `json:",omitempty"`
	Table   *table.Layout `json:",omitempty"`
}

// textFile is what one file says about itself.
type textFile struct {
	*input.Description
	layout
	splits []input.Split
	// guessedRows has the first labels of a matrix that was detected.
	guessedRows []string
}

// describeTextFile returns nil for a file with nothing in it.
func (r request) describeTextFile(ctx context.Context, file store.Info) (*textFile, error) {
	h, err := text.ReadHead(ctx, file, r.Options)
	if err == nil && h.Blank() && h.IsSheet() {
		err = fault.Invalidf("%s: the sheet %q is empty; see {Options.Sheet}", file.Path, h.Sheet)
	}
	if err != nil || h.Blank() {
		return nil, err
	}
	if err := r.refuseForeign(h); err != nil {
		return nil, err
	}
	if !h.IsSheet() && (r.Sheet != "" || r.Format == excel) {
		return nil, fault.Invalidf("%s is not an .xlsx workbook, as {Options.Sheet} and {Options.Format} xlsx need", file.Path)
	}
	f, err := r.describeHead(h)
	if f == nil && err == nil {
		return nil, nil
	}
	if err != nil {
		return nil, r.explain(h, err)
	}
	if err := f.ApplyOptions(file.Path, r.Options); err != nil {
		return nil, err
	}
	f.Version = layoutVersion
	f.Notes = append(f.Notes, h.Notes...)
	if f.Table != nil {
		f.splits, err = f.Table.Splits(ctx, f.Source, r.splitBytes)
	} else {
		f.splits = f.Tensor.Splits(f.Source, f.Dense, r.splitBytes)
	}
	return f, err
}

// describeHead reads a file as the options say or, by default, as a list of entries. It takes the file
// for a matrix if it cannot be that, and is plainly one.
func (r request) describeHead(h *text.Head) (*textFile, error) {
	if r.isJSON(h) {
		d, l, err := table.DescribeJSON(h, r.Request)
		return &textFile{Description: d, layout: layout{Source: h.Source, Table: l}}, err
	}
	if r.Layout == input.Matrix {
		return r.describeMatrix(*h, table.FindMatrix(h, r.Options))
	}
	f, err := r.describeEntries(*h)
	unsure := errors.Is(err, fault.ErrInvalid) || f != nil && f.mayBeMatrix(h)
	if !unsure || !r.detectsLayout() {
		return f, err
	}
	m := table.FindMatrix(h, r.Options)
	switch {
	case m == nil:
		return f, err
	case m.Plain():
		f, err = r.describeMatrix(*h, m)
		if err == nil {
			f.guessedRows = m.RowLabels()
		}
		return f, err
	}
	advice := m.Advice(h, r.Request)
	if err != nil && !advice.IsEmpty() && !fault.IsAbout(err, "Options.Layout") {
		err = fault.Errorf("%w. If the header labels a mode, give %s", err, advice)
	}
	return f, err
}

// mayBeMatrix reports whether the header that was found is in doubt. To tensor text, an empty corner is only white space.
func (f *textFile) mayBeMatrix(h *text.Head) bool {
	return f.Table != nil && f.Table.Doubtful || f.Tensor != nil && bytes.HasPrefix(h.Data[h.Start:], []byte("\t"))
}

func (r request) detectsLayout() bool {
	forTable := slices.Contains([]string{"", "csv", "tsv", excel}, r.Format)
	return forTable && r.Layout == "" && len(r.Modes) == 0 && r.Value == "" && r.Shape == nil && r.IndexBase == nil
}

// describeMatrix and describeEntries take a copy of the head, as they move its start.
func (r request) describeMatrix(h text.Head, m *table.Matrix) (*textFile, error) {
	if m == nil {
		return nil, fault.Invalidf("%s has no rows of numbers below a header, as {Options.Layout} matrix needs; see {Options.Delimiter} and {Options.HeaderRow}", h.Path)
	}
	d, l, err := m.Describe(&h, r.Request)
	return &textFile{Description: d, layout: layout{Source: h.Source, Table: l}}, err
}

func (r request) describeEntries(h text.Head) (f *textFile, err error) {
	f = &textFile{}
	_, extension := stemOf(h.Path)
	switch {
	case r.isTable(&h, extension):
		f.Description, f.Table, err = table.Describe(&h, r.Request, extension == ".tns")
	case tns.OnlyComments(&h):
		return nil, nil
	case !input.ForTables(r.Options).IsEmpty():
		err = fault.Invalidf("%s of a table, but %s is tensor text; {Options.Delimiter} space reads its indices as labels", input.ForTables(r.Options), h.Path)
	default:
		f.Description, f.Tensor, err = tns.Describe(&h, r.Options, r.CellOrder)
	}
	f.Source = h.Source
	return f, err
}

func (r request) isJSON(h *text.Head) bool {
	if r.Format != "" || r.Delimiter != "" || h.IsSheet() {
		return r.Format == jsonLines
	}
	_, extension := stemOf(h.Path)
	return extension == ".jsonl" || extension == ".ndjson" || table.DetectJSON(h)
}

// isTable goes by the options, then by the content, and by the extension where the content fits both.
func (r request) isTable(h *text.Head, extension string) bool {
	switch {
	case h.IsSheet():
		return true
	case r.Format != "":
		return r.Format == "csv" || r.Format == "tsv"
	case r.Delimiter != "":
		return true
	case !input.ForTables(r.Options).IsEmpty() || extension == ".csv" || extension == ".tsv":
		return !tns.Detect(h, false) || table.Detect(h)
	}
	return !tns.Detect(h, extension == ".tns") && table.Detect(h)
}

// stemOf splits a file's name into its stem and its extension in lower case: x.TNS.gz gives x and .tns.
func stemOf(file string) (stem, extension string) {
	_, name := store.Split(file)
	ending := path.Ext(name)
	if slices.Contains([]string{".gz", ".gzip", ".zst", ".zstd", ".bz2"}, strings.ToLower(ending)) {
		name = strings.TrimSuffix(name, ending)
	}
	extension = path.Ext(name)
	return strings.TrimSuffix(name, extension), strings.ToLower(extension)
}

func readText(ctx context.Context, d *input.Description, s input.Split, lim input.Limits, emit func(*input.Chunk) error) error {
	file := d.Files[s.File]
	var l layout
	if err := file.Decode(&l); err != nil {
		return err
	}
	l.Source.Path, l.Source.Size = file.Path, file.Size
	switch {
	case l.Version == layoutVersion && l.Table != nil:
		return l.Table.Read(ctx, l.Source, d, s, lim, emit)
	case l.Version == layoutVersion && l.Tensor != nil:
		return l.Tensor.Read(ctx, l.Source, d, s, lim, emit)
	}
	return fmt.Errorf("the description of %s has version %d, and this program reads version %d", file.Path, l.Version, layoutVersion)
}
