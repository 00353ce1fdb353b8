package modelfile

import (
	"io"

	"github.com/parquet-go/parquet-go"

	"github.com/meshntf/meshntf/internal/model"
)

// orderedGroup keeps columns in the given order, where a parquet.Group sorts them by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

// newTable starts a table with key columns and then columns of doubles.
func newTable(out io.Writer, header []string, keys ...parquet.Node) *parquet.GenericWriter[any] {
	const valuesPerGroup = 4 << 20 // a row group is held in memory
	group := orderedGroup{Group: parquet.Group{}}
	for i, name := range header {
		node := parquet.Leaf(parquet.DoubleType)
		if i < len(keys) {
			node = keys[i]
		}
		group.Group[name] = node
		group.fields = append(group.fields, parquet.Group{name: node}.Fields()...)
	}
	return parquet.NewGenericWriter[any](out, parquet.NewSchema("model", group), parquet.Compression(&parquet.Snappy),
		parquet.MaxRowsPerRowGroup(int64(max(1, valuesPerGroup/len(header)))))
}

func appendRow(row parquet.Row, key parquet.Value, values []float64) parquet.Row {
	row = append(row, key.Level(0, 0, 0))
	for f, v := range values {
		row = append(row, parquet.DoubleValue(v).Level(0, 0, f+1))
	}
	return row
}

func (w *writer) factorParquet(out io.Writer, n int) error {
	mode := w.Modes[n]
	labels, err := mode.Labels()
	if err != nil {
		return err
	}
	node := parquet.Int(64)
	key := func(row int) parquet.Value { return parquet.Int64Value(int64(w.index(mode, row))) }
	if labels != nil {
		node = parquet.String()
		key = func(row int) parquet.Value { return parquet.ByteArrayValue([]byte(labels[row])) }
	}
	table := newTable(out, w.header(n, labels != nil), node)
	// Batches ignore the cuts between blocks, so that the pages do not depend on the mesh.
	batch := make([]parquet.Row, 256)
	err = mode.Blocks(func(b model.Block) error {
		for i := range b.Rows.RawMatrix().Rows {
			row := b.First + i
			slot := row % len(batch)
			batch[slot] = appendRow(batch[slot][:0], key(row), b.Rows.RawRowView(i))
			if slot == len(batch)-1 || row == mode.Rows-1 {
				if _, err := table.WriteRows(batch[:slot+1]); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return table.Close()
}
