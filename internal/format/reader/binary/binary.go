// Package binary recognizes the binary input formats, and describes and reads sets of such files.
package binary

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/genten"
	"github.com/meshntf/meshntf/internal/format/reader/matlab"
	"github.com/meshntf/meshntf/internal/format/reader/npy"
	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/format/reader/parquet"
	"github.com/meshntf/meshntf/internal/format/reader/splatt"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

// Owns reports whether a Description.Format is one that this package reads.
func Owns(format string) bool {
	return slices.Contains([]string{
		npy.Format, npy.ArchiveFormat, npy.SparseFormat, matlab.DenseFormat, matlab.SparseFormat,
		splatt.Format, genten.DenseFormat, genten.SparseFormat, parquet.Format,
	}, format)
}

// Describe reads the headers of files of one format, and cuts them into splits of about splitBytes.
func Describe(ctx context.Context, files []store.Info, req columns.Request, splitBytes int64) (*input.Description, []input.Split, error) {
	opts := req.Options
	d := &input.Description{Options: opts}
	var splits []input.Split
	for i, info := range files {
		src := &packed.Source{Path: info.Path, Size: info.Size}
		h, err := readHead(ctx, src)
		if err != nil {
			return nil, nil, src.Blame(err)
		}
		if i == 0 && h.kind == kindParquet && h.codec == packed.Plain {
			return parquet.Describe(ctx, files, req, splitBytes)
		}
		l, err := h.layout(ctx, src, packed.Wanted{Name: opts.Variable, Except: req.WeightVariable})
		if err == nil {
			err = l.Check()
		}
		if err == nil {
			err = join(d, l)
		}
		if err != nil {
			return nil, nil, src.Blame(err)
		}
		splits = append(splits, d.AddFile(info.Path, info.Size, l, l.Splits(splitBytes))...)
	}
	if len(files) == 0 {
		return nil, nil, fault.Invalidf("no input files")
	}
	if err := applyOptions(d); err != nil {
		return nil, nil, fault.Invalidf("%s: %w", files[0].Path, err)
	}
	return d, splits, nil
}

// HasVariables reports whether a file is a .mat or .npz file. One that cannot be read is not.
func HasVariables(ctx context.Context, file store.Info) bool {
	h, err := readHead(ctx, &packed.Source{Path: file.Path, Size: file.Size})
	return err == nil && (h.kind == kindNpz || h.kind == kindMatlab)
}

// head is the decompressed start of a file, and what it shows.
type head struct {
	bytes []byte
	codec packed.Codec
	kind  kind
}

func readHead(ctx context.Context, src *packed.Source) (head, error) {
	if src.Size == 0 {
		return head{}, errors.New("the file is empty")
	}
	start, codec, err := src.Head(ctx, headBytes)
	return head{start, codec, kindOf(src.Path, start)}, err
}

func (h head) layout(ctx context.Context, src *packed.Source, wanted packed.Wanted) (*packed.Layout, error) {
	switch {
	case h.kind == unknown:
		return nil, errors.New("not a .npy, .npz, MATLAB, SPLATT, GenTen or Parquet file")
	case h.kind == kindOtherMatlab:
		return nil, matlab.Refusal(h.bytes)
	case wanted.Name != "" && h.kind != kindNpz && h.kind != kindMatlab:
		return nil, fault.Errorf("{Options.Variable} is for .mat and .npz files")
	case h.kind == kindNpy:
		return npy.Layout(ctx, src, h.codec)
	case h.kind == kindSplatt:
		return splatt.Layout(src.Whole(h.codec), h.bytes)
	case h.kind == kindGenTen:
		return genten.Layout(src.Whole(h.codec), h.bytes)
	case h.codec != packed.Plain:
		return nil, fmt.Errorf("this format cannot be read through %s; decompress the file first", h.codec)
	case h.kind == kindNpz:
		return npy.ArchiveLayout(ctx, src, wanted)
	case h.kind == kindMatlab:
		return matlab.Layout(ctx, src, h.bytes, wanted)
	}
	return nil, errors.New("a Parquet table cannot be read together with arrays")
}

// join makes the description cover one more file. Sparse files are shards, whose shape is the largest of all.
func join(d *input.Description, l *packed.Layout) error {
	switch {
	case len(d.Files) == 0:
		d.Format = l.Format
		d.Notes = l.Notes
		d.Base = l.Base
		d.Dense = l.Dense
		d.FirstFastest = l.FirstFastest
		d.Order = len(l.Shape)
		d.Shape = slices.Clone(l.Shape)
		d.ModeNames = make([]string, len(l.Shape))
		copy(d.ModeNames, l.ModeNames)
		d.Labels = l.Labels
	case d.Dense || l.Dense:
		return fault.Errorf("it comes with %s, but a dense array must be the only input; if each is a sample, give {Options.FileMode} sample", d.Files[0].Path)
	case d.Format != l.Format || d.Order != len(l.Shape):
		return fmt.Errorf("it is a %s of order %d, but %s is a %s of order %d", l.Format, len(l.Shape), d.Files[0].Path, d.Format, d.Order)
	}
	for mode, length := range l.Shape {
		d.Shape[mode] = max(d.Shape[mode], length)
	}
	return nil
}

func applyOptions(d *input.Description) error {
	opts := d.Options
	forTables := input.ForTables(opts)
	if !forTables.IsEmpty() {
		return fault.Errorf("%s of a table, but this is a %s", forTables, d.Format)
	}
	if opts.Shape != nil {
		if len(opts.Shape) != d.Order || d.Dense && !slices.Equal(opts.Shape, d.Shape) {
			return fault.Errorf("its shape is %s, but {Options.Shape} says %s", mesh.Format(d.Shape), mesh.Format(opts.Shape))
		}
		d.Shape = slices.Clone(opts.Shape)
	}
	if opts.IndexBase != nil {
		if !d.Dense && *opts.IndexBase != d.Base {
			return fault.Errorf("a %s always counts from %d; leave out {Options.IndexBase}", d.Format, d.Base)
		}
		d.Base = *opts.IndexBase // a dense array stores no indices, so this only numbers the output
	}
	return nil
}

// Read calls emit, from one goroutine, with the entries of a split in file order.
func Read(ctx context.Context, d *input.Description, s input.Split, lim input.Limits, emit func(*input.Chunk) error) error {
	if d.Format == parquet.Format {
		return parquet.Read(ctx, d, s, lim, emit)
	}
	file := d.Files[s.File]
	var l packed.Layout
	if err := file.Decode(&l); err != nil {
		return err
	}
	return l.Read(ctx, &packed.Source{Path: file.Path, Size: file.Size}, d.Shape, s, lim, emit)
}
