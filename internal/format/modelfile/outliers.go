package modelfile

import (
	"cmp"
	"io"

	"github.com/meshntf/meshntf/internal/model"
)

// WriteOutliers writes a table with a row for each outlier.
func WriteOutliers(out io.Writer, modes []model.Mode, outliers []model.Outlier) error {
	var text []byte
	for n, mode := range modes {
		text = append(AppendField(text, escape(cmp.Or(mode.Name, modeName(n)))), ',')
	}
	text = append(text, "value,model,deviations,weight\n"...)
	for _, o := range outliers {
		for _, label := range o.Labels {
			text = append(AppendField(text, escape(label)), ',')
		}
		text = appendLine(text, []float64{o.Value, o.Model, o.Deviations, o.Weight}, ',')
	}
	_, err := out.Write(text)
	return err
}
