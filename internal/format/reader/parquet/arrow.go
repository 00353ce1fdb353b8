package parquet

import (
	"bytes"
	"encoding/base64"
	"slices"
	"strings"

	flatbuffers "github.com/google/flatbuffers/go"
	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// Parquet has no durations and no order of categories. pandas, Polars and PyArrow keep those in a copy of Arrow's schema.

// arrowType is what that says of a column beyond Parquet's own types.
type arrowType struct {
	// A duration counts units of 10^-decimals seconds.
	isDuration bool
	decimals   int
	// isOrdered says that the column's dictionary lists its categories from the lowest.
	isOrdered bool
}

// The places of some fields in the tables of Arrow's Message.fbs and Schema.fbs, and its number for a duration.
const (
	messageHeader     = 8
	schemaFields      = 6
	fieldName         = 4
	fieldKind         = 8
	fieldType         = 10
	fieldDictionary   = 12
	dictionaryOrdered = 8
	durationUnit      = 4
	durationKind      = 18
)

// arrowTypes returns those of the columns by name. It panics if the schema is damaged.
func (t *table) arrowTypes() map[string]arrowType {
	text, _ := t.Lookup("ARROW:schema")
	encoded, err := base64.StdEncoding.DecodeString(text)
	if err != nil || len(encoded) == 0 {
		return nil
	}
	// A marker, which early writers left out, and a length come first.
	encoded = bytes.TrimPrefix(encoded, []byte("\xff\xff\xff\xff"))[4:]
	message := flatbuffers.Table{Bytes: encoded, Pos: flatbuffers.GetUOffsetT(encoded)}
	schema, _ := inner(message, messageHeader)
	fields := flatbuffers.UOffsetT(schema.Offset(schemaFields))
	types := map[string]arrowType{}
	for i := range flatbuffers.UOffsetT(schema.VectorLen(fields)) {
		field := flatbuffers.Table{Bytes: encoded, Pos: schema.Indirect(schema.Vector(fields) + i*flatbuffers.SizeUOffsetT)}
		if name := field.Offset(fieldName); name != 0 {
			types[field.String(field.Pos+flatbuffers.UOffsetT(name))] = arrowTypeOf(field)
		}
	}
	return types
}

func arrowTypeOf(field flatbuffers.Table) (found arrowType) {
	if dictionary, ok := inner(field, fieldDictionary); ok {
		found.isOrdered = dictionary.GetBoolSlot(dictionaryOrdered, false)
	}
	if duration, ok := inner(field, fieldType); ok && field.GetByteSlot(fieldKind, 0) == durationKind {
		const milliseconds = 1
		found.isDuration = true
		found.decimals = 3 * int(duration.GetInt16Slot(durationUnit, milliseconds))
	}
	return found
}

// inner returns the table that a field of another refers to, if that field is set.
func inner(outer flatbuffers.Table, field flatbuffers.VOffsetT) (table flatbuffers.Table, ok bool) {
	offset := outer.Offset(field)
	if offset != 0 {
		outer.Union(&table, flatbuffers.UOffsetT(offset))
	}
	return table, offset != 0
}

func (t *table) arrowType(position int) arrowType { return t.arrow[t.header[position]] }

// speller returns that of a column. A duration is in seconds, so that its label does not depend on the file's unit.
func (t *table) speller(position int) speller {
	own := t.arrowType(position)
	if !own.isDuration || own.decimals == 0 {
		return spellerOf(t.annotation(t.columns[position]))
	}
	return func(v pq.Value) string {
		return strings.TrimSuffix(strings.TrimRight(spellDecimal(v, own.decimals), "0"), ".")
	}
}

// categories returns those of a column of ordered categories, from the lowest, or nil. Only text keeps its dictionary's order.
func (t *table) categories(position int) (labels []string, err error) {
	group := slices.IndexFunc(t.Metadata().RowGroups, func(g format.RowGroup) bool { return g.NumRows > 0 })
	if group < 0 || !t.arrowType(position).isOrdered || t.columns[position].Type().Kind() != pq.ByteArray {
		return nil, nil
	}
	c, err := t.openColumn(group, position)
	if err != nil {
		return nil, err
	}
	defer c.pages.Close()
	dictionary, err := c.pages.ReadDictionary()
	if dictionary == nil {
		return nil, err
	}
	spell := t.speller(position)
	for i := range int32(dictionary.Len()) {
		labels = append(labels, spell(dictionary.Index(i)))
	}
	return labels, nil
}
