package reader

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/binary"
	"github.com/meshntf/meshntf/internal/format/reader/table"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/format/reader/tns"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

const layoutVersion = 1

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
}

// describeTextFile returns nil for a file with nothing in it.
func (r request) describeTextFile(ctx context.Context, file store.Info) (*textFile, error) {
	h, err := text.ReadHead(ctx, file, r.opts)
	if err != nil || h.Blank() {
		return nil, err
	}
	if err := refuseForeign(h); err != nil {
		return nil, err
	}
	f := &textFile{}
	_, extension := stemOf(file.Path)
	switch {
	case r.isTable(h, extension):
		f.Description, f.Table, err = table.Describe(h, table.Request{
			Options: r.opts, CellOrder: r.cellOrder, CellNames: r.cellNames, Indexed: extension == ".tns",
		})
	case tns.OnlyComments(h):
		return nil, nil
	case r.choosesColumns():
		err = fault.Invalidf("Options.Modes and Options.Value pick the columns of a table, but %s is tensor text; see Options.Delimiter", file.Path)
	default:
		f.Description, f.Tensor, err = tns.Describe(h, r.opts, r.cellOrder)
	}
	if errors.Is(err, fault.ErrInvalid) && bytes.IndexByte(h.Data, 0) >= 0 {
		return nil, fault.Invalidf("%s is neither text nor a binary format that is known; see Options.Format and Options.Encoding", file.Path)
	} else if err != nil {
		return nil, err
	}
	if err := applyOptions(f.Description, file.Path, r.opts); err != nil {
		return nil, err
	}
	f.Version = layoutVersion
	f.Source = h.Source
	f.Notes = append(f.Notes, h.Notes...)
	if f.Table != nil {
		f.splits, err = f.Table.Splits(ctx, f.Source, r.splitBytes)
	} else {
		f.splits = f.Tensor.Splits(f.Source, f.Dense, r.splitBytes)
	}
	return f, err
}

func (r request) choosesColumns() bool { return len(r.opts.Modes) > 0 || r.opts.Value != "" }

// isTable goes by the options, then by the content, and by the extension where the content fits both.
func (r request) isTable(h *text.Head, extension string) bool {
	switch {
	case r.opts.Format != "":
		return r.opts.Format == "csv" || r.opts.Format == "tsv"
	case r.opts.Delimiter != "":
		return true
	case r.choosesColumns() || extension == ".csv" || extension == ".tsv":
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

var foreignFormats = []struct {
	at            int
	magic, advice string
}{
	{0, "PK\x03\x04", "a zip archive or a workbook; unpack it, or save it as CSV"},
	{0, "\xd0\xcf\x11\xe0", "an Excel workbook; save it as CSV"},
	{0, "\xfd7zXZ\x00", "compressed with xz; use gzip or zstd"},
	{0, "\x1f\x8b", "compressed twice; unpack it once"},
	{0, "\x89HDF", "an HDF5 file; save the array as .npy"},
	{0, "version https://git-lfs", "a Git LFS pointer; fetch the file that it stands for"},
	{257, "ustar\x00", "a tar archive; unpack it"},
	{257, "ustar  \x00", "a tar archive; unpack it"},
}

func refuseForeign(h *text.Head) error {
	if binary.Detect("", h.Data[:min(len(h.Data), 4096)]) {
		return fault.Invalidf("%s is a binary file, and cannot be read as text or together with text; see Options.Format", h.Path)
	}
	for _, format := range foreignFormats {
		if bytes.HasPrefix(h.Data[min(format.at, len(h.Data)):], []byte(format.magic)) {
			return fault.Invalidf("%s is %s", h.Path, format.advice)
		}
	}
	return nil
}

func readText(ctx context.Context, d *input.Description, s input.Split, lim input.Limits, emit func(*input.Chunk) error) error {
	file := d.Files[s.File]
	var l layout
	if err := json.Unmarshal(file.Layout, &l); err != nil {
		return fmt.Errorf("description of %s: %w", file.Path, err)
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
