package tensorio

import (
	"context"
	"slices"

	"github.com/meshntf/meshntf/internal/format/reader"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// buildWeighted makes data's tensor from entries, with the weights of a column or of a second tensor.
func (c *collector) buildWeighted(ctx context.Context, data *Data, shape []int, entries block.Entries, opts block.Options) (err error) {
	rows := data.Legend.rows(shape)
	weights := []block.Entries{{Index: entries.Index, Values: c.weights}}
	if c.Weights != nil {
		weights, err = c.readWeights(ctx, rows)
	}
	if err != nil {
		return err
	}
	built, err := block.FromWeightedEntries(slices.Clone(shape), []block.Entries{entries}, reader.WeightsOf(c.Description, weights, opts.Unlisted), opts)
	return c.keepWeighted(data, rows, built, err)
}

// weighDense gives data's tensor the weights of a second one.
func (c *collector) weighDense(ctx context.Context, data *Data) error {
	rows := data.Legend.rows(c.Shape)
	weights, err := c.readWeights(ctx, rows)
	if err != nil {
		return err
	}
	built, err := data.block().WithWeights(block.CellWeights(c.Shape, weights, 0), false, 0)
	return c.keepWeighted(data, rows, built, err)
}

func (c *collector) readWeights(ctx context.Context, rows reader.Rows) (parts []block.Entries, err error) {
	if err := reader.CheckWeightShape(c.Description, rows.Shape); err != nil {
		return nil, err
	}
	keep := func(part block.Entries) error {
		parts = append(parts, part)
		return nil
	}
	for split := range c.Weights.Splits {
		if err := reader.ReadWeights(ctx, c.Description, split, rows, 0, keep); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

// keepWeighted takes the outcome of weighing a block.
func (c *collector) keepWeighted(data *Data, rows reader.Rows, built *block.Block, err error) error {
	if err != nil {
		return rows.ExplainWeight(c.Description, make([]int, c.Order), err)
	}
	data.setBlock(built)
	if built.Unweighted > 0 {
		data.Notes = append(data.Notes, fault.Sprintf("%.15g of the cells are zeros without a weight, and have weight 1; see {Options.UnlistedMissing}", built.Unweighted))
	}
	return reader.CheckWeighted(c.Description, built.Stats)
}

func (l Legend) rows(shape []int) reader.Rows {
	rows := reader.Rows{Shape: shape, Base: l.IndexBase, ByLabel: make([]map[string]uint32, len(shape))}
	for mode, labels := range l.Labels {
		if labels != nil {
			rows.ByLabel[mode] = reader.RowsByLabel(labels)
		}
	}
	return rows
}
