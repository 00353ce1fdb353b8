package review

import (
	"fmt"

	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// SparseMode is a long mode in which few indices have an entry, as when they are identifiers.
type SparseMode struct {
	Mode   int `json:"mode"`
	Length int `json:"length"`
	Used   int `json:"used"`
	// WhyWhole says why the fit has every row, or is "" if it has only those in use.
	WhyWhole string `json:"why_whole"`
}

// Describe says what was found, and what to do.
func (m SparseMode) Describe() fault.Text {
	effect := "The other rows are not fitted: they are zero in the model, and its tables leave them out."
	if m.WhyWhole != "" {
		effect = fmt.Sprintf("Every row takes time and memory, because %s.", m.WhyWhole)
	}
	return fault.Textf("Mode %d has %d rows, but uses only %d. %s If its indices are identifiers, {Config.IndicesAsLabels} gives a model with a row for each.",
		m.Mode+1, m.Length, m.Used, effect)
}

func (t Tensor) sparseModes() (warnings []diagnose.Warning) {
	for _, m := range t.Sparse {
		warnings = append(warnings, warning(CodeIdentifiers, "%s", m.Describe())...)
	}
	return warnings
}
