package reader

import (
	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/labels"
	"github.com/meshntf/meshntf/internal/format/reader/bins"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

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
