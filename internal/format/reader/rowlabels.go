package reader

import (
	"context"
	"fmt"
	"strconv"

	"github.com/meshntf/meshntf/internal/format/input"
)

// RowLabels returns a label for each of a mode's rows from its .map file, or nil if it has none.
// A row past the file's end is labelled by its index. The note says if the counts differ.
func RowLabels(ctx context.Context, d *input.Description, mode, rows, base int) (labels []string, note string, err error) {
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
