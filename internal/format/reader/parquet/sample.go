package parquet

import (
	"slices"

	"github.com/parquet-go/parquet-go/format"
)

const sampleRows = 1000

// sample spells a column's first values. It returns none of a column that cannot be read,
// which is no fault unless the column is chosen, and then reading it reports why.
func (t *table) sample(position int) []string {
	fields, known := t.samples[position]
	if known {
		return fields
	}
	group := slices.IndexFunc(t.Metadata().RowGroups, func(g format.RowGroup) bool { return g.NumRows > 0 })
	if group >= 0 && t.columns[position].MaxRepetitionLevel() == 0 {
		_ = guard(func() (err error) {
			fields, err = t.readSample(group, position)
			return err
		})
	}
	t.samples[position] = fields
	return fields
}

func (t *table) readSample(group, position int) (fields []string, err error) {
	c, err := t.openColumn(group, position)
	if err != nil {
		return nil, err
	}
	defer c.pages.Close()
	rows := min(t.Metadata().RowGroups[group].NumRows, sampleRows)
	index, labels, err := c.labels(int(rows), t.speller(position))
	for _, label := range index {
		fields = append(fields, labels[label])
	}
	return fields, err
}
