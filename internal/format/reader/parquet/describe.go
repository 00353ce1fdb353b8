// Package parquet reads Parquet tables whose columns are labels and values.
package parquet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	pq "github.com/parquet-go/parquet-go"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// Format names the format in a description.
const Format = "Parquet"

// table is an open file. Its columns are the leaves of the schema.
type table struct {
	*pq.File
	stored  *packed.File
	header  []string
	columns []*pq.Column
}

// withTable opens a file, calls use, and closes it.
func withTable(ctx context.Context, src *packed.Source, use func(*table) error) error {
	stored, err := src.OpenAt(ctx)
	if err != nil {
		return err
	}
	defer stored.Close()
	t := &table{stored: stored}
	err = guard(func() (err error) {
		err = checkFooter(stored, src.Size)
		if err == nil {
			t.File, err = pq.OpenFile(stored, src.Size, pq.SkipPageIndex(true), pq.SkipBloomFilters(true), pq.ReadBufferSize(1<<20))
		}
		if err != nil {
			return fmt.Errorf("not a readable Parquet file (%s)", err.Error())
		}
		for _, column := range t.indexFirst() {
			t.addLeaves(column)
		}
		return nil
	})
	if err != nil {
		return src.Blame(err)
	}
	return use(t)
}

// guard turns a panic into an error, since the library may panic on a damaged file.
func guard(decode func() error) (err error) {
	defer func() {
		cause := recover()
		if cause != nil {
			err = fmt.Errorf("the Parquet file is damaged (%v)", cause)
		}
	}()
	return decode()
}

// indexFirst orders the columns as in a CSV export: pandas stores a frame's index last.
func (t *table) indexFirst() []*pq.Column {
	var frame struct {
		Index []any `json:"index_columns"`
	}
	text, ok := t.Lookup("pandas")
	if !ok || json.Unmarshal([]byte(text), &frame) != nil {
		return t.Root().Columns()
	}
	var index, others []*pq.Column
	for _, column := range t.Root().Columns() {
		if slices.Contains(frame.Index, any(column.Name())) {
			index = append(index, column)
		} else {
			others = append(others, column)
		}
	}
	return append(index, others...)
}

func (t *table) addLeaves(column *pq.Column) {
	if !column.Leaf() {
		for _, child := range column.Columns() {
			t.addLeaves(child)
		}
		return
	}
	t.header = append(t.header, strings.Join(column.Path(), "."))
	t.columns = append(t.columns, column)
}

// Chooser picks the columns of a table from its header.
type Chooser func(header []string) (columns.Choice, error)

// Describe reads the footers of a set of shards. Start and End of a split count row groups.
func Describe(ctx context.Context, files []store.Info, opts input.Options, choose Chooser, splitBytes int64) (*input.Description, []input.Split, error) {
	if opts.Variable != "" {
		return nil, nil, fault.Invalidf("%s: Options.Variable is for .mat and .npz files; pick columns with Options.Modes and Options.Value", files[0].Path)
	}
	s := &shards{Description: &input.Description{Format: Format, Options: opts, Labelled: true}, choose: choose}
	var splits []input.Split
	for _, info := range files {
		src := &packed.Source{Path: info.Path, Size: info.Size}
		err := withTable(ctx, src, func(t *table) error {
			return src.Blame(guard(func() error {
				choice, err := s.add(info, t)
				if err == nil {
					splits, err = t.appendSplits(splits, len(s.Files)-1, choice, splitBytes)
				}
				return err
			}))
		})
		if err != nil {
			return nil, nil, err
		}
	}
	folder := partitionFolder.FindStringSubmatch(files[0].Path)
	if folder != nil && len(files) > 1 {
		s.Notes = append(s.Notes, fmt.Sprintf("%s in the folder names is not read as a column", folder[1]))
	}
	if err := useIndices(s.Description); err != nil {
		return nil, nil, err
	}
	return s.Description, splits, nil
}

var partitionFolder = regexp.MustCompile(`(?:^|/)(\w+)=[^/]*/[^/]*$`)

// shards gathers files whose columns have the same names, in any order.
type shards struct {
	*input.Description
	choose Chooser
	// header is that of the first file, which choice points into.
	header []string
	choice columns.Choice
}

func (s *shards) add(info store.Info, t *table) (choice columns.Choice, err error) {
	if len(s.Files) == 0 {
		s.choice, err = s.choose(t.header)
		if err != nil {
			return choice, fault.Invalidf("%s: %w", info.Path, err)
		}
		s.header = t.header
		s.Order = len(s.choice.Modes)
		s.ModeNames = s.choice.Names(t.header)
		s.Notes = []string{s.choice.Note}
	}
	choice, err = s.match(t)
	if err != nil {
		return choice, err
	}
	if _, _, err := t.decoders(choice); err != nil {
		return choice, err
	}
	encoded, err := json.Marshal(choice)
	s.Files = append(s.Files, input.File{Path: info.Path, Size: info.Size, Layout: encoded})
	return choice, err
}

// match finds the chosen columns in a shard.
func (s *shards) match(t *table) (columns.Choice, error) {
	if slices.Equal(t.header, s.header) {
		return s.choice, nil
	}
	// Without Options.Modes all columns are read, so a shard with an extra one must be refused.
	same := len(s.Options.Modes) > 0 || len(t.header) == len(s.header)
	find := func(column int) int {
		found := slices.IndexFunc(t.header, func(name string) bool { return strings.EqualFold(name, s.header[column]) })
		exact := slices.Index(t.header, s.header[column])
		if exact >= 0 {
			found = exact
		}
		same = same && found >= 0
		return found
	}
	choice := columns.Choice{Value: -1}
	for _, column := range s.choice.Modes {
		choice.Modes = append(choice.Modes, find(column))
	}
	if s.choice.Value >= 0 {
		choice.Value = find(s.choice.Value)
	}
	if !same {
		return choice, fmt.Errorf("its columns are %q, but those of %s are %q; name shared ones with Options.Modes and Options.Value", t.header, s.Files[0].Path, s.header)
	}
	return choice, nil
}

func (t *table) appendSplits(splits []input.Split, file int, choice columns.Choice, splitBytes int64) ([]input.Split, error) {
	split := input.Split{File: file}
	rows := int64(0)
	groups := t.Metadata().RowGroups
	for g, group := range groups {
		if group.NumRows < 0 {
			return nil, errRowCount
		}
		rows += group.NumRows
		split.End = int64(g + 1)
		split.Bytes += t.storedBytes(g, choice)
		if g == len(groups)-1 || splitBytes > 0 && split.Bytes >= splitBytes {
			splits = append(splits, split)
			split = input.Split{File: file, Start: split.End}
		}
	}
	if rows != t.NumRows() {
		return nil, errRowCount
	}
	return splits, nil
}

var errRowCount = errors.New("its counts of rows disagree; the Parquet file is damaged")

// storedBytes is the size of the chosen columns in a row group.
func (t *table) storedBytes(group int, choice columns.Choice) (total int64) {
	for position, column := range t.columns {
		if position == choice.Value || slices.Contains(choice.Modes, position) {
			total += t.Metadata().RowGroups[group].Columns[column.Index()].MetaData.TotalCompressedSize
		}
	}
	return total
}

// decoders returns how to spell each mode's labels, and how to read the value, if there is one.
func (t *table) decoders(choice columns.Choice) (spellers []speller, number numberFunc, err error) {
	for position, column := range t.columns {
		if column.MaxRepetitionLevel() > 0 && (position == choice.Value || slices.Contains(choice.Modes, position)) {
			return nil, nil, fmt.Errorf("column %q holds lists; flatten it, or pick others with Options.Modes and Options.Value", t.header[position])
		}
	}
	for _, position := range choice.Modes {
		spellers = append(spellers, spellerOf(t.annotation(t.columns[position])))
	}
	if choice.Value < 0 {
		return spellers, nil, nil
	}
	value := t.columns[choice.Value]
	number = numberOf(value.Type().Kind(), t.annotation(value))
	if number == nil {
		return nil, nil, fmt.Errorf("the value column %q is of type %v, not a number; pick another with Options.Value, or give Options.Modes alone to count rows",
			t.header[choice.Value], value.Type())
	}
	return spellers, number, nil
}
