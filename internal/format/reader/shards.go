package reader

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/sys/parallel"
)

// openFiles is how many headers are read at once, to hide the latency of a remote store.
const openFiles = 16

// mostNotes keeps thousands of files, each with a note of its own, from filling the screen.
const mostNotes = 20

// describeText describes each file alone, and then joins them into one tensor.
func (r request) describeText(ctx context.Context, files []store.Info) (*input.Description, []input.Split, error) {
	shards := make([]*textFile, len(files))
	errs := make([]error, len(files))
	describe := func(i int) {
		errs[i] = ctx.Err()
		if errs[i] == nil {
			shards[i], errs[i] = r.describeTextFile(ctx, files[i])
		}
	}
	describe(0)
	if errs[0] != nil {
		return nil, nil, explainStray(files, 0, errs[0])
	}
	r.Later = shards[0] != nil && !shards[0].isMatrix()
	parallel.For(openFiles, len(files)-1, func(_, i int) { describe(i + 1) })
	for i, err := range errs {
		if err != nil {
			return nil, nil, explainStray(files, i, err)
		}
	}
	blank := slices.Index(shards, nil)
	shards = slices.DeleteFunc(shards, func(f *textFile) bool { return f == nil })
	if len(shards) == 0 {
		return nil, nil, fault.Invalidf("%s is empty: it has no entries", files[0].Path)
	}
	d, splits, err := join(shards)
	if err != nil {
		return nil, nil, err
	}
	d.Options = r.Options
	if blank >= 0 {
		d.Notes = append(d.Notes, fmt.Sprintf("empty files: %d, such as %s", len(files)-len(shards), files[blank].Path))
	}
	return d, splits, nil
}

func join(shards []*textFile) (*input.Description, []input.Split, error) {
	d := *shards[0].Description
	d.Notes = nil
	if err := checkSamples(shards); err != nil {
		return nil, nil, err
	}
	shareDecimal(shards)
	var splits []input.Split
	for i, f := range shards {
		why := disagreement(shards[0], f)
		if i > 0 && why != "" {
			return nil, nil, fault.Invalidf("%s and %s are not parts of one tensor: %s", shards[0].Source.Path, f.Source.Path, why)
		}
		d.UnlistedMissing = d.UnlistedMissing && f.UnlistedMissing
		if f.Table != nil {
			d.PathLabels = append(d.PathLabels, f.Table.PathLabels(f.Table.Width)...)
		}
		if f.Source.Decimal == text.Comma {
			f.Notes = append(f.Notes, "numbers have a decimal comma")
		}
		if i > 0 && f.isMatrix() {
			f.Notes = f.Notes[1:] // the first names the modes, which the first file does for all
		}
		for _, note := range f.Notes {
			if len(d.Notes) < mostNotes && !slices.Contains(d.Notes, note) {
				d.Notes = append(d.Notes, note)
			}
		}
		splits = append(splits, d.AddFile(f.Source.Path, f.Source.Size, f.layout, f.splits)...)
	}
	return &d, splits, nil
}

func disagreement(a, b *textFile) string {
	switch {
	case a.Dense || b.Dense:
		return fault.Sprintf("a dense tensor is one file; if each is a sample, give {Options.FileMode} sample")
	case a.isMatrix() != b.isMatrix():
		return fault.Sprintf("only one is plainly a matrix; see {Options.Layout}")
	case a.Labelled != b.Labelled:
		return "one has labels and the other indices"
	case a.Order != b.Order:
		return fmt.Sprintf("they have %d and %d modes", a.Order, b.Order)
	case !slices.Equal(a.Shape, b.Shape):
		return fmt.Sprintf("they declare the shapes %s and %s", formatShape(a.Shape), formatShape(b.Shape))
	case a.Base != b.Base:
		return fault.Sprintf("their headers differ on where indices start; see {Options.IndexBase}")
	case !slices.EqualFunc(a.columnNames(), b.columnNames(), strings.EqualFold):
		return fault.Sprintf("their columns are %q and %q; see {Options.Modes}, {Options.Value} and {Options.HeaderRow}", a.columnNames(), b.columnNames())
	}
	return ""
}

func (f *textFile) isMatrix() bool { return f.Table != nil && f.Table.Matrix }

// columnNames lists the columns that every shard must have.
func (f *textFile) columnNames() []string {
	if f.Table == nil {
		return make([]string, f.Order)
	}
	return f.Table.SharedNames()
}

// checkSamples refuses to guess that files are samples if they may as well be parts of one matrix.
// Instruments differ in their wavelengths, so numbers prove nothing.
func checkSamples(shards []*textFile) error {
	first := shards[0]
	if len(shards) == 1 || first.guessedRows == nil || first.Table.Numbered {
		return nil
	}
	for _, f := range shards[1:] {
		if slices.ContainsFunc(f.guessedRows, func(label string) bool { return slices.Contains(first.guessedRows, label) }) {
			return nil
		}
	}
	return fault.Invalidf("%s and the other files have different rows; give {Options.Layout} wide if they are parts of one table, "+
		"or {Options.Layout} matrix if each is a sample", first.Source.Path)
}

// shareDecimal gives each shard whose numbers show no decimal mark the mark of the other shards.
// If those disagree, it gives text.Either, which refuses a number such as 1,234.
func shareDecimal(shards []*textFile) {
	shown := map[text.Decimal]bool{}
	for _, f := range shards {
		shown[f.Source.Decimal] = true
	}
	for _, f := range shards {
		switch {
		case f.Source.Decimal.Settled():
		case shown[text.Point] && shown[text.Comma]:
			f.Source.Decimal = text.Either
		case shown[text.Point]:
			f.Source.Decimal = text.Point
		case shown[text.Comma]:
			f.Source.Decimal = text.Comma
		}
	}
}
