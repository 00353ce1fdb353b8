package reader

import (
	"context"
	"fmt"
	"strconv"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/labels"
	"github.com/meshntf/meshntf/internal/format/reader/bins"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// RowLabels returns a label for each of a mode's rows, or nil if it has none.
// A row past the end of a .map file is labelled by its index. The note says if the counts differ.
func RowLabels(ctx context.Context, d *input.Description, mode, rows, base int) (labels []string, note string, err error) {
	if mode < len(d.Labels) && d.Labels[mode] != nil {
		return givenLabels(d.Labels[mode], mode, rows)
	}
	labels, err = ReadLabels(ctx, d, mode)
	if err != nil || labels == nil {
		return nil, "", err
	}
	if len(labels) != rows {
		note = fmt.Sprintf("%s has %d labels for %d rows", d.LabelFiles[mode], len(labels), rows)
	}
	for row := len(labels); row < rows; row++ {
		labels = append(labels, strconv.Itoa(row+base))
	}
	return labels[:rows], note, nil
}

// givenLabels allows more labels than rows, since a list of entries does not show a mode's last, empty slices.
func givenLabels(given []string, mode, rows int) (labels []string, note string, err error) {
	if len(given) < rows {
		return nil, "", fault.Invalidf("{Options.Labels} gives mode %d only %d labels for its %d rows", mode+1, len(given), rows)
	}
	if len(given) > rows {
		note = fault.Sprintf("mode %d has %d labels for %d rows, so the last are left out; see {Options.Shape}", mode+1, len(given), rows)
	}
	return given[:rows], note, nil
}

// OrderLabels takes the distinct labels that a table's mode was found to have, and may reorder them. It returns
// those of the mode's rows, which include any empty bins, and whether their order is one of numbers or of time.
func OrderLabels(d *input.Description, mode int, met []string) (rows []string, ordered bool, err error) {
	if mode < len(d.Bins) && d.Bins[mode] != "" {
		rows, err = bins.Fill(d.Bins[mode], met)
		ordered = true
	} else {
		rows = met
		ordered, err = labels.Sort(rows, d.Options.DateOrder)
	}
	if err != nil {
		return nil, false, fault.Invalidf("mode %d, column %q: %w", mode+1, d.ModeNames[mode], err)
	}
	return rows, ordered, nil
}
