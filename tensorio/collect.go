package tensorio

import (
	"context"
	"slices"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader"
	"github.com/meshntf/meshntf/internal/model/prepare"
	"github.com/meshntf/meshntf/internal/solve/settings"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// collector joins chunks. It grows with what is read, never with what a header claims.
type collector struct {
	*input.Description
	recipe prepare.Recipe
	values []float64
	// weights are those of a table's column.
	weights []float64
	// indices are as written or, in a table, positions in labels. ids gives the position of each label.
	indices [][]int
	labels  [][]string
	ids     []map[string]int
}

func newCollector(d *input.Description) (*collector, error) {
	c := &collector{Description: d, indices: make([][]int, d.Order), labels: make([][]string, d.Order)}
	for range d.Order {
		c.ids = append(c.ids, map[string]int{})
	}
	c.recipe.Aggregate = block.Aggregate(d.Options.Aggregate)
	return c, c.recipe.Check()
}

// recordReading notes in data what a later preparation, and a model, need to know of how it was read.
func (c *collector) recordReading(data *Data) {
	data.entries = len(c.values)
	if !c.recipe.IsPlain() {
		data.Legend.preparation = &prepare.Record{Recipe: c.recipe, Shape: data.Tensor.Shape()}
	}
}

func (c *collector) add(chunk *input.Chunk) error {
	c.values = append(c.values, chunk.Values...)
	c.weights = append(c.weights, chunk.Weights...)
	for mode, index := range chunk.Index {
		start := len(c.indices[mode])
		for _, i := range index {
			c.indices[mode] = append(c.indices[mode], int(i))
		}
		if c.Labelled {
			renumber(c.indices[mode][start:], c.intern(mode, chunk.Labels[mode]))
		}
	}
	return nil
}

func (c *collector) intern(mode int, met []string) []int {
	ids := make([]int, len(met))
	for i, label := range met {
		id, known := c.ids[mode][label]
		if !known {
			id = len(c.labels[mode])
			c.ids[mode][label] = id
			c.labels[mode] = append(c.labels[mode], label)
		}
		ids[i] = id
	}
	return ids
}

func renumber(indices, to []int) {
	for i, index := range indices {
		indices[i] = to[index]
	}
}

// lastFastest returns the values of a dense tensor in the order that ntf.NewDense takes.
func (c *collector) lastFastest() []float64 {
	if !c.FirstFastest {
		return c.values
	}
	strides := slices.Repeat([]int{1}, c.Order)
	for mode := c.Order - 2; mode >= 0; mode-- {
		strides[mode] = strides[mode+1] * c.Shape[mode+1]
	}
	values := make([]float64, len(c.values))
	cell := make([]int, c.Order)
	position := 0
	for _, v := range c.values {
		values[position] = v
		for mode, stride := range strides {
			cell[mode]++
			position += stride
			if cell[mode] < c.Shape[mode] {
				break
			}
			cell[mode] = 0
			position -= c.Shape[mode] * stride
		}
	}
	return values
}

func (c *collector) finishSparse(ctx context.Context, data *Data, unlistedMissing bool) (err error) {
	var shape []int
	switch {
	case len(c.values) == 0:
		return fault.Invalidf("%s has no entries", c.Files[0].Path)
	case c.Labelled:
		shape, err = c.sortLabels()
	default:
		shape, err = c.subtractBase(data)
		if err == nil {
			err = c.readMaps(ctx, data, shape)
		}
	}
	if err != nil {
		return err
	}
	if err := settings.CheckShape(shape); err != nil {
		return err
	}
	entries, err := block.CheckedEntries(shape, c.indices, c.values)
	if err != nil {
		return err
	}
	aggregate := c.recipe.Aggregate
	building := block.Options{Unlisted: unlistedMissing || !aggregate.IsSum(), Aggregate: aggregate}
	if c.IsWeighted() {
		return c.buildWeighted(ctx, data, shape, entries, building)
	}
	built := block.FromEntries(slices.Clone(shape), []block.Entries{entries}, building)
	data.setBlock(built)
	return nil
}

func (c *collector) sortLabels() (shape []int, err error) {
	for mode, met := range c.labels {
		sorted, _, err := reader.OrderLabels(c.Description, mode, met)
		if err != nil {
			return nil, err
		}
		c.labels[mode] = sorted
		rows := make([]int, len(met))
		for row, label := range sorted {
			id, hasEntries := c.ids[mode][label]
			if hasEntries {
				rows[id] = row
			}
		}
		renumber(c.indices[mode], rows)
		shape = append(shape, len(sorted))
	}
	return shape, nil
}

func (c *collector) subtractBase(data *Data) ([]int, error) {
	var lowest, highest []uint32
	for _, index := range c.indices {
		lowest = append(lowest, uint32(slices.Min(index)))
		highest = append(highest, uint32(slices.Max(index)))
	}
	base, shape, note, err := reader.ResolveBase(c.Description, lowest, highest)
	if err != nil {
		return nil, err
	}
	data.Legend.IndexBase = base
	if note != "" {
		data.Notes = append(data.Notes, note)
	}
	for _, index := range c.indices {
		for i := range index {
			index[i] -= base
		}
	}
	return shape, nil
}

// readMaps labels the rows of each mode that has a .map file, or was given labels.
func (c *collector) readMaps(ctx context.Context, data *Data, shape []int) error {
	for mode, rows := range shape {
		lines, note, err := reader.RowLabels(ctx, c.Description, mode, rows, data.Legend.IndexBase)
		if err != nil {
			return err
		}
		if note != "" {
			data.Notes = append(data.Notes, note)
		}
		if lines != nil {
			data.Legend.Labels[mode] = lines
		}
	}
	return nil
}
