package parquet

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// useIndices applies Options.IndexBase and Options.Shape. As for CSV, either one
// means that the modes hold indices, not labels.
func useIndices(d *input.Description) error {
	opts := d.Options
	if opts.IndexBase == nil && opts.Shape == nil {
		return nil
	}
	if opts.Shape != nil && len(opts.Shape) != d.Order {
		return fault.Invalidf("{Options.Shape} %s has %d modes, and %s has %d", packed.FormatShape(opts.Shape), len(opts.Shape), d.Files[0].Path, d.Order)
	}
	d.Labelled = false
	d.Shape = opts.Shape
	d.Base = input.BaseUnknown
	if opts.IndexBase != nil {
		d.Base = *opts.IndexBase
	}
	return nil
}

// labelsToIndices replaces each label of a chunk by the index that it spells.
func (r *rowReader) labelsToIndices(chunk *input.Chunk, first int64) error {
	d := r.description
	limit := float64(r.limits.MaxIndex)
	if limit == 0 {
		limit = input.MaxLength
	}
	for mode, labels := range chunk.Labels {
		lowest, highest := float64(max(d.Base, 0)), float64(input.MaxLength)
		if d.Shape != nil {
			highest = float64(d.Shape[mode])
			if d.Base == 0 {
				highest--
			}
		}
		indices := make([]uint32, len(labels))
		for id, label := range labels {
			index, err := strconv.ParseFloat(label, 64)
			if err == nil && index >= lowest && index <= min(highest, limit) && index == math.Trunc(index) {
				indices[id] = uint32(index)
				continue
			}
			where := fmt.Sprintf("%s: row %d", r.source.Path, r.rowsBefore+first+int64(slices.Index(chunk.Index[mode], uint32(id)))+1)
			if index > limit {
				return fault.Invalidf("%w", &input.IndexError{Where: where, Mode: mode, Index: index})
			}
			return fault.Invalidf("%s: %s is %.40q, not an index from %.0f to %.0f; for labels, leave out {Options.IndexBase} and {Options.Shape}",
				where, d.ModeNames[mode], label, lowest, highest)
		}
		for i, id := range chunk.Index[mode] {
			chunk.Index[mode][i] = indices[id]
		}
	}
	chunk.Labels = nil
	return nil
}
