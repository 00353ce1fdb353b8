package modelfile

import (
	"cmp"
	"fmt"
	"io"

	"github.com/meshntf/meshntf/internal/model"
)

// WriteOutliers writes a table with a row for each outlier.
func WriteOutliers(out io.Writer, modes []model.Mode, outliers []model.Outlier) error {
	var text []byte
	for n, mode := range modes {
		name := cmp.Or(mode.Name, modeName(n))
		text = append(AppendField(text, escape(name)), ',')
	}
	if _, err := fmt.Fprintf(out, "%svalue,model,deviations,weight\n", text); err != nil {
		return err
	}
	for _, o := range outliers {
		text = text[:0]
		for _, label := range o.Labels {
			text = append(AppendField(text, escape(label)), ',')
		}
		text = appendLine(text, []float64{o.Value, o.Model, o.Deviations, o.Weight}, ',')
		if _, err := out.Write(text); err != nil {
			return err
		}
	}
	return nil
}
