package tensorio

import (
	"context"
	"slices"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/format/reader"
	"github.com/meshntf/meshntf/internal/model/prepare"
	"github.com/meshntf/meshntf/ntf"
)

// Options settle what files do not say about themselves. The zero value detects everything.
type Options struct {
	// Format overrides detection: "tns", "csv", "tsv", "jsonl", "xlsx", "matrix-rows", "matrix-columns",
	// "npy", "npz", "mat", "bin" or "parquet".
	Format string
	// Shape is the length of each mode of a list of entries.
	Shape []int
	// IndexBase is 0 or 1. By default, a file without a header counts from 1 unless an index 0 occurs.
	IndexBase *int
	// Modes and Value name columns of a table. By default the last is the value and the others
	// are modes. With Modes alone, rows are counted.
	//
	// A mode may be binned, as in "start:hour": by year, quarter, month, week or date; by the cycles
	// month-of-year, weekday or hour; by a duration such as 15m; or, for numbers, by a width.
	// Value may name several columns, joined by commas. They make one more mode, which comes last.
	Modes []string
	Value string
	// Variable names the array to take from a .mat or .npz file that has several.
	Variable string
	// Delimiter is the character between a table's fields, or "comma", "semicolon", "tab", "space" or "pipe".
	Delimiter string
	// Decimal is the decimal mark of text: "point" or "comma".
	Decimal string
	// Encoding is that of text, such as "utf-16" or "windows-1252".
	Encoding string
	// HeaderRow is the line of a table's header, from 1, or -1 if it has none.
	HeaderRow int
	// DateOrder is "dmy", "mdy" or "ymd".
	DateOrder string
	// Layout is that of a table. In a "long" one, a row names a cell. In a "wide" one, Modes identify a row, and
	// the other columns make one more mode. A "matrix" has labels in its header and first column, and
	// several such files make a first mode. Cells that a matrix, or a wide table without bins, does not list are missing.
	Layout string
	// Ignore names columns to leave out. A range of their numbers, such as "2-5", names several.
	Ignore []string
	// Sheet names that of a workbook. The default is the first visible one.
	Sheet string
	// FileMode, if it is set, is the name of a first mode whose rows are the files: tables, or arrays of one shape.
	FileMode string
	// TimeZone is the zone in which Unix times and times with offsets are binned, such as "Europe/Oslo". The default is UTC.
	TimeZone string
	// Labels label the modes of an array or of indices. Each is MODE=FILE, for a line of text a row or a .npy vector,
	// or MODE=VARIABLE, for a vector in the same .mat or .npz file. MODE is a number from 1, or a name.
	Labels []string
	// ModeNames has a name for each mode.
	ModeNames []string
	// UnlistedMissing makes the cells that are not listed missing instead of zero.
	UnlistedMissing bool
	// Aggregate says how the entries of one cell become its value: "sum", which is the default, "mean", "min" or "max".
	// With any but a sum, the cells that are not listed are missing.
	Aggregate string
	// Weight gives each cell a weight for least squares, such as 1/σ². It names a column of the table, a variable of the .mat or .npz file,
	// or else a file with the same shape or labels. Weight 0 makes a cell missing, and the unlisted zeros of a sparse tensor have weight 1.
	// Any other observed cell must have one. A cell with several entries has the mean of their weights.
	Weight string
}

// Legend says what the rows of each mode stand for.
type Legend struct {
	// Names has a name, or "", for each mode. It may be nil.
	Names []string
	// Labels has, for each mode, a label a row or nil. It may be nil.
	Labels [][]string
	// IndexBase is the index, 0 or 1, that files give to the first row of a mode without labels.
	IndexBase int

	source modelfile.Source
	// preparation is nil for plain data.
	preparation *prepare.Record
}

// Data is a tensor as it was read.
type Data struct {
	Tensor *ntf.Tensor
	Legend Legend
	// Notes say, for people, what was detected or chosen.
	Notes []string

	// entries counts those that the files listed.
	entries int
}

// Read loads one tensor into memory from the files that match the patterns, which are paths, globs or folders.
// A pipe, or "-" for standard input, is first copied to a temporary file.
// A table's labels are put in their natural order, and entries of the same cell are summed.
func Read(ctx context.Context, opts Options, patterns ...string) (*Data, error) {
	spool, err := reader.NewSpool(ctx, patterns)
	if err != nil {
		return nil, err
	}
	defer spool.Remove()
	d, splits, err := reader.Describe(ctx, spool.Patterns, input.Options(opts))
	if err != nil {
		return nil, err
	}
	c, err := newCollector(d)
	if err != nil {
		return nil, err
	}
	for _, split := range splits {
		if err := reader.Read(ctx, d, split, input.Limits{}, c.add); err != nil {
			return nil, err
		}
	}
	data := &Data{Notes: slices.Clone(d.Notes), Legend: Legend{Names: d.ModeNames, Labels: c.labels, source: modelfile.SourceOf(d)}}
	if d.Dense {
		data.Legend.IndexBase = max(d.Base, 0)
		data.Tensor, err = ntf.NewDense(d.Shape, c.lastFastest())
		if err == nil {
			err = c.readMaps(ctx, data, d.Shape)
		}
		if err == nil && d.IsWeighted() {
			err = c.weighDense(ctx, data)
		}
	} else {
		err = c.finishSparse(ctx, data, opts.UnlistedMissing || d.UnlistedMissing)
	}
	if err != nil {
		return nil, err
	}
	c.recordReading(data)
	return data, nil
}
