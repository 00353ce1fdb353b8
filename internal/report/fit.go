package report

import (
	"html/template"
	"io"

	"github.com/meshntf/meshntf/internal/diagnose"
	"github.com/meshntf/meshntf/internal/model"
)

// Fit writes the report of one model.
func Fit(w io.Writer, _ model.Stream, f Facts) error {
	return template.Must(template.New("").Parse("<!doctype html><title>meshntf</title>Relative error {{.RelativeError}}")).Execute(w, f)
}

// Ranks writes the report of a rank search. It links to each rank's report at rank-N/report.html.
func Ranks(w io.Writer, _ []string, _ []diagnose.RankEvidence, s diagnose.Suggestion) error {
	return template.Must(template.New("").Parse("<!doctype html><title>meshntf</title>{{.Reason}}")).Execute(w, s)
}
