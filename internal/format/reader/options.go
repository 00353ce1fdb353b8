package reader

import (
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/table"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/format/reader/tns"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

var (
	textFormats   = []string{"tns", "csv", "tsv", tns.MatrixRows, tns.MatrixColumns}
	binaryFormats = []string{"npy", "npz", "mat", "bin", "parquet"}
)

// checkOptions refuses values that no file could take, and puts the words in lower case.
func checkOptions(opts input.Options) (input.Options, error) {
	for _, flag := range []struct {
		name    string
		value   *string
		allowed []string
	}{
		{"--format", &opts.Format, slices.Concat(textFormats, binaryFormats)},
		{"--decimal", &opts.Decimal, []string{"point", "comma"}},
		{"--date-order", &opts.DateOrder, []string{"dmy", "mdy", "ymd"}},
	} {
		if *flag.value = strings.ToLower(*flag.value); *flag.value != "" && !slices.Contains(flag.allowed, *flag.value) {
			return opts, fault.Invalidf("%s %q is not one of %s", flag.name, *flag.value, strings.Join(flag.allowed, ", "))
		}
	}
	if base := opts.IndexBase; base != nil && *base != 0 && *base != 1 {
		return opts, fault.Invalidf("--index-base %d is not 0 or 1", *base)
	}
	if opts.HeaderRow < input.NoHeader {
		return opts, fault.Invalidf("--header-row %d is not a line number, or %d for no header", opts.HeaderRow, input.NoHeader)
	}
	if len(opts.Shape) == 0 {
		opts.Shape = nil
	} else if slices.Min(opts.Shape) < 1 || slices.Max(opts.Shape) > input.MaxLength {
		return opts, fault.Invalidf("--shape %s: each length must be 1 to %d", formatShape(opts.Shape), input.MaxLength)
	}
	if opts.Encoding != "" {
		if _, err := text.EncodingName(opts.Encoding); err != nil {
			return opts, err
		}
	}
	_, err := table.ParseDelimiter(opts.Delimiter)
	return opts, err
}

// applyOptions adds --shape and --index-base to what a header says, unless they contradict it.
func applyOptions(d *input.Description, path string, opts input.Options) error {
	if opts.Shape != nil {
		if len(opts.Shape) != d.Order {
			return fault.Invalidf("--shape %s has %d modes, and %s has %d", formatShape(opts.Shape), len(opts.Shape), path, d.Order)
		}
		if d.Shape != nil && !slices.Equal(d.Shape, opts.Shape) {
			return fault.Invalidf("--shape %s differs from the %s that %s declares", formatShape(opts.Shape), formatShape(d.Shape), path)
		}
		d.Shape = opts.Shape
	}
	if opts.IndexBase != nil { // for a dense file it only numbers the output
		if !d.Dense && d.Base != input.BaseUnknown && d.Base != *opts.IndexBase {
			return fault.Invalidf("--index-base %d contradicts the header of %s", *opts.IndexBase, path)
		}
		d.Base = *opts.IndexBase
	}
	return nil
}
