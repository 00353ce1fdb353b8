// Package reader turns tensor files of every supported format into chunks of entries.
// Describe reads the headers once; Read then reads any split, on any worker.
package reader

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/binary"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

const defaultSplitBytes = 64 << 20

// request is one call to describe files.
type request struct {
	opts       input.Options
	splitBytes int64
	cellOrder  int // above 0 for cells without values
	cellNames  []string
}

// Describe reads the headers of the files that match the patterns, checks that they agree,
// and divides them into splits of about 64 MB. Only a larger table is read through, to find where its rows start.
func Describe(ctx context.Context, patterns []string, opts input.Options) (*input.Description, []input.Split, error) {
	return DescribeSplits(ctx, patterns, opts, defaultSplitBytes)
}

// DescribeSplits is Describe with another split size.
func DescribeSplits(ctx context.Context, patterns []string, opts input.Options, splitBytes int64,
) (*input.Description, []input.Split, error) {
	return request{opts: opts, splitBytes: max(splitBytes, 1)}.describe(ctx, patterns)
}

// DescribeCells is Describe for files that list cells of a model with the given order. They need no
// values, and the chunks' values mean nothing. A table's columns are matched to modeNames if it has
// them all, and are otherwise its first ones.
func DescribeCells(ctx context.Context, patterns []string, opts input.Options, order int, modeNames []string,
) (*input.Description, []input.Split, error) {
	d, splits, err := request{opts, defaultSplitBytes, order, modeNames}.describe(ctx, patterns)
	if err == nil && d.Order != order {
		return nil, nil, fault.Invalidf("%s has %d modes, and the model has %d", d.Files[0].Path, d.Order, order)
	}
	return d, splits, err
}

func (r request) describe(ctx context.Context, patterns []string) (*input.Description, []input.Split, error) {
	opts, err := checkOptions(r.opts)
	if err != nil {
		return nil, nil, err
	}
	r.opts = opts
	files, err := expand(ctx, patterns)
	if err != nil {
		return nil, nil, err
	}
	d, splits, err := r.describeFiles(ctx, files)
	if err != nil {
		return nil, nil, err
	}
	if len(d.ModeNames) == 0 {
		d.ModeNames = make([]string, d.Order)
	}
	if r.cellOrder == 0 && !d.Labelled && !d.Dense {
		err = findMaps(ctx, d)
	}
	return d, splits, err
}

func (r request) describeFiles(ctx context.Context, files []store.Info) (*input.Description, []input.Split, error) {
	isBinary, err := r.isBinary(ctx, files[0])
	switch {
	case err != nil:
		return nil, nil, err
	case !isBinary:
		return r.describeText(ctx, files)
	case r.cellOrder > 0:
		return binary.DescribeCells(ctx, files, r.opts, r.cellOrder, r.cellNames, r.splitBytes)
	}
	return binary.Describe(ctx, files, r.opts, r.splitBytes)
}

func (r request) isBinary(ctx context.Context, file store.Info) (bool, error) {
	const headBytes = 256 << 10 // zstd yields nothing before the end of its first block
	if r.opts.Format != "" || file.Size == 0 {
		return slices.Contains(binaryFormats, r.opts.Format), nil
	}
	stored, err := store.OpenRange(ctx, file.Path, 0, headBytes)
	if err != nil {
		return false, err
	}
	head, err := io.ReadAll(stored)
	err = errors.Join(err, stored.Close())
	if err != nil {
		return false, fmt.Errorf("read %s: %w", file.Path, err)
	}
	return binary.Detect(file.Path, head), nil
}

// expand lists each file once, in the order of the patterns.
func expand(ctx context.Context, patterns []string) ([]store.Info, error) {
	if len(patterns) == 0 {
		return nil, fault.Invalidf("no input file is given")
	}
	var files []store.Info
	seen := map[string]bool{}
	for _, pattern := range patterns {
		if _, err := store.Abs(pattern); err != nil { // a URL of another scheme
			return nil, err
		}
		matches, err := store.Glob(ctx, pattern)
		if err != nil {
			return nil, err
		}
		if len(matches) == 0 {
			return nil, noMatch(ctx, pattern)
		}
		for _, file := range matches {
			file.Path, err = store.Abs(file.Path)
			if err != nil {
				return nil, err
			}
			if !seen[file.Path] {
				seen[file.Path] = true
				files = append(files, file)
			}
		}
	}
	return files, nil
}

func noMatch(ctx context.Context, pattern string) error {
	inside := store.Join(pattern, "*")
	files, err := store.Glob(ctx, inside)
	if err == nil && len(files) > 0 {
		return fault.Invalidf("no file matches %s; for the files in that folder, give '%s'", pattern, inside)
	}
	return fault.Invalidf("no file matches %s", pattern)
}

// Read emits the entries of a split in file order, from one goroutine at a time. Indices are as
// written, and duplicates and zeros are passed on. Bad input gives a fault.ErrInvalid that names
// the file and line; a failure of the store does not.
func Read(ctx context.Context, d *input.Description, s input.Split, lim input.Limits, emit func(*input.Chunk) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if binary.Owns(d.Format) {
		return binary.Read(ctx, d, s, lim, emit)
	}
	return readText(ctx, d, s, lim, emit)
}
