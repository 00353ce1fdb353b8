// Package parquet reads Parquet tables whose columns are labels and values.
package parquet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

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
	// leaves are the columns as the footer has them, in its order.
	leaves  []format.SchemaElement
	arrow   map[string]arrowType
	samples map[int][]string
}

// withTable opens a file, calls use, and closes it.
func withTable(ctx context.Context, src *packed.Source, use func(*table) error) error {
	stored, err := src.OpenAt(ctx)
	if err != nil {
		return err
	}
	defer stored.Close()
	t := &table{stored: stored, samples: map[int][]string{}}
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
		t.leaves = slices.DeleteFunc(slices.Clone(t.Metadata().Schema), func(e format.SchemaElement) bool { return !e.Type.Valid })
		t.arrow = t.arrowTypes()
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

// Describe reads the footers of a set of shards. Start and End of a split count row groups.
func Describe(ctx context.Context, files []store.Info, req columns.Request, splitBytes int64) (*input.Description, []input.Split, error) {
	if req.Variable != "" {
		return nil, nil, fault.Invalidf("%s: {Options.Variable} is for .mat and .npz files; pick columns with {Options.Modes} and {Options.Value}", files[0].Path)
	}
	s := &shards{Description: &input.Description{Format: Format, Options: req.Options, Labelled: true}, req: req}
	var splits []input.Split
	for _, info := range files {
		src := &packed.Source{Path: info.Path, Size: info.Size}
		err := withTable(ctx, src, func(t *table) error {
			return src.Blame(guard(func() error {
				choice, err := s.add(info, t)
				if err != nil {
					return err
				}
				parts, err := t.splits(choice, splitBytes)
				splits = append(splits, s.AddFile(info.Path, info.Size, choice, parts)...)
				return err
			}))
		})
		if err != nil {
			return nil, nil, err
		}
	}
	// As for CSV, either of these means that the modes hold indices, not labels.
	if req.IndexBase != nil || req.Shape != nil {
		s.Labelled = false
		s.Base = input.BaseUnknown
	}
	return s.Description, splits, s.ApplyOptions(files[0].Path, req.Options)
}

// shards gathers files whose columns have the same names, in any order.
type shards struct {
	*input.Description
	req columns.Request
	// header and first are those of the first file.
	header     []string
	first      *columns.Choice
	categories [input.MaxOrder]input.Numbering
}

func (s *shards) add(info store.Info, t *table) (*columns.Choice, error) {
	order := t.orderedAs(s.header)
	start := &columns.Table{Path: info.Path, Complete: t.NumRows() <= sampleRows}
	for _, position := range order {
		start.Header = append(start.Header, t.header[position])
		start.Durations = append(start.Durations, t.arrowType(position).isDuration)
	}
	start.Sample = func(column int) []string { return t.sample(order[column]) }
	choice, err := s.choose(start)
	if err == nil {
		err = s.agree(choice, start)
	}
	if err != nil {
		return nil, err
	}
	s.PathLabels = append(s.PathLabels, choice.PathLabels(len(order))...)
	for _, list := range [][]int{choice.Modes, choice.Values, choice.Weight} {
		for i, column := range list {
			if column < len(order) {
				list[i] = order[column]
			}
		}
	}
	if _, _, err = t.decoders(choice); err != nil {
		return nil, err
	}
	return choice, s.addCategories(t, choice)
}

// addCategories notes a shard's order of each mode's labels, after those of the earlier shards.
func (s *shards) addCategories(t *table, choice *columns.Choice) error {
	for mode, position := range choice.Modes {
		if position >= len(t.columns) {
			continue
		}
		categories, err := t.categories(position)
		if err != nil {
			return err
		}
		for _, label := range categories {
			s.categories[mode].Number(label)
		}
		s.Categories[mode] = s.categories[mode].Labels
	}
	return nil
}

// orderedAs lists the table's columns in the order of an earlier header, and then any that it lacks.
func (t *table) orderedAs(earlier []string) (order []int) {
	taken := make([]bool, len(t.header))
	for i, name := range earlier {
		position := i
		if i >= len(t.header) || t.header[i] != name {
			position = slices.Index(t.header, name)
		}
		if position < 0 {
			position = slices.IndexFunc(t.header, func(have string) bool { return strings.EqualFold(have, name) })
		}
		if position >= 0 && !taken[position] {
			taken[position] = true
			order = append(order, position)
		}
	}
	for position := range t.header {
		if !taken[position] {
			order = append(order, position)
		}
	}
	return order
}

func (s *shards) choose(t *columns.Table) (*columns.Choice, error) {
	req := s.req
	if req.Layout == input.Matrix {
		values := make([]int, max(0, len(t.Header)-1))
		for i := range values {
			values[i] = i + 1
		}
		return columns.ChooseMatrix(t, req, values, t.Header[min(1, len(t.Header)):])
	}
	req.Later = s.first != nil
	choice, err := columns.Choose(t, req)
	if err != nil && s.first != nil && !slices.Equal(t.Header, s.header) {
		return nil, s.errColumns(t)
	}
	return choice, err
}

// agree describes the tensor by the first shard, and checks that the others are parts of it.
func (s *shards) agree(choice *columns.Choice, t *columns.Table) error {
	if s.first == nil {
		s.first = choice
		s.header = t.Header
		choice.Describe(s.Description)
		s.Categories = make([][]string, s.Order)
	}
	s.UnlistedMissing = s.UnlistedMissing && choice.UnlistedMissing
	if !slices.EqualFunc(choice.SharedNames(), s.first.SharedNames(), strings.EqualFold) {
		return s.errColumns(t)
	}
	return nil
}

func (s *shards) errColumns(t *columns.Table) error {
	return fault.Errorf("its columns are %q, but those of %s are %q; name shared ones with {Options.Modes} and {Options.Value}", t.Header, s.Files[0].Path, s.header)
}

func (t *table) splits(choice *columns.Choice, splitBytes int64) (splits []input.Split, err error) {
	var split input.Split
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
			split = input.Split{Start: split.End}
		}
	}
	if rows != t.NumRows() {
		return nil, errRowCount
	}
	return splits, nil
}

var errRowCount = errors.New("its counts of rows disagree; the Parquet file is damaged")

// columnsOf lists the stored columns that a choice reads, each once and in order.
func (t *table) columnsOf(choice *columns.Choice) []int {
	read := slices.DeleteFunc(slices.Concat(choice.Modes, choice.Values, choice.Weight), func(position int) bool { return position >= len(t.columns) })
	slices.Sort(read)
	return slices.Compact(read)
}

// storedBytes is the size of the chosen columns in a row group.
func (t *table) storedBytes(group int, choice *columns.Choice) (total int64) {
	for _, position := range t.columnsOf(choice) {
		total += t.Metadata().RowGroups[group].Columns[t.columns[position].Index()].MetaData.TotalCompressedSize
	}
	return total
}

// decoders returns how to spell each mode's labels, which is nil for a constant, and how to read each value and then the weight.
func (t *table) decoders(choice *columns.Choice) (spellers []speller, numbers []numberFunc, err error) {
	for _, position := range t.columnsOf(choice) {
		if t.columns[position].MaxRepetitionLevel() > 0 {
			return nil, nil, fault.Errorf("column %q holds lists; flatten it, or pick others with {Options.Modes} and {Options.Value}", t.header[position])
		}
	}
	spellers = make([]speller, len(choice.Modes))
	for mode, position := range choice.Modes {
		if position < len(t.columns) {
			spellers[mode] = t.speller(position)
		}
	}
	for i, position := range slices.Concat(choice.Values, choice.Weight) {
		value := t.columns[position]
		number := numberOf(value.Type().Kind(), t.annotation(value))
		switch {
		case number == nil && i >= len(choice.Values):
			return nil, nil, fault.Errorf("column %q, which is {Options.Weight}, is of type %v, not a number", t.header[position], value.Type())
		case number == nil:
			return nil, nil, fault.Errorf("the value column %q is of type %v, not a number; pick another with {Options.Value}, or give {Options.Modes} alone to count rows",
				t.header[position], value.Type())
		}
		numbers = append(numbers, number)
	}
	return spellers, numbers, nil
}
