package review

import (
	"github.com/meshntf/meshntf/internal/format/labels"
	"github.com/meshntf/meshntf/internal/format/reader/text"
)

// AreDatedInstants reports whether a mode's labels are moments that can be binned by date and hour.
func AreDatedInstants(sorted []string) bool {
	if len(sorted) == 0 || !kindOf(sorted).instants {
		return false
	}
	first, isTime := labels.ParseTime(sorted[0], labels.DateOrders[0], false)
	return !isTime || first.HasDate || text.IsNumber([]byte(sorted[0]))
}
