package pipeline_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
	"github.com/meshntf/meshntf/tensorio"
)

// tableOf returns a header and so many rows.
func tableOf(header string, rows int, row func(i int) string) string {
	lines := []string{header}
	for i := range rows {
		lines = append(lines, row(i))
	}
	return strings.Join(lines, "\n") + "\n"
}

// gridOf returns a table of 6 × 40 rows, whose second label and value depend on the row.
func gridOf(labelAndValue func(a, b int) (any, any)) string {
	return tableOf("a,b,v", 240, func(i int) string {
		label, value := labelAndValue(i/40, i%40)
		return fmt.Sprintf("k%d,%v,%v", i/40, label, value)
	})
}

func codesOf(warnings []ntf.Warning) string {
	var codes []string
	for _, warning := range warnings {
		codes = append(codes, warning.Code)
	}
	return strings.Join(codes, " ")
}

func TestDoubtfulTablesGetWarningsAndTheirLookalikesNone(t *testing.T) {
	rng := fixture.Rand(1)
	start := time.Date(2024, time.March, 1, 0, 0, 0, 0, time.UTC)
	trips := func(moment func(time.Time) any) string {
		return tableOf("from,to,start", 3000, func(int) string {
			return fmt.Sprintf("s%d,s%d,%v", rng.IntN(20), rng.IntN(20), moment(start.Add(time.Duration(rng.IntN(900))*time.Second)))
		})
	}
	asText := func(at time.Time) any { return at.Format(time.DateTime) }
	values := func(value func(a, b int) any) string {
		return gridOf(func(a, b int) (any, any) { return fmt.Sprint("x", b), value(a, b) })
	}
	small := values(func(a, b int) any { return 1 + (a+b)%5 })
	twice := small + strings.SplitN(small, "\n", 2)[1]
	long := tensorio.Options{Layout: "long"}
	counted := tensorio.Options{Modes: []string{"from", "to", "start"}}
	for name, c := range map[string]struct {
		files      []string
		read       tensorio.Options
		code, text string
	}{
		"counts as labels": {[]string{"gene,A,B,C\ng1,15,13,12\ng2,20,18,25\ng3,7,9,14\n"}, long, "labels_like_measurements", "--layout wide"},
		"small counts beside two keys": {[]string{tableOf("a,b,c,d,v", 240, func(i int) string {
			return fmt.Sprintf("k%d,x%d,%d,%d,2", i/40, i%40, rng.IntN(4), rng.IntN(4))
		})}, long, "labels_like_measurements", `mode 3 ("c") and mode 4 ("d")`},
		"temperatures as labels": {[]string{tableOf("a,t,v", 900, func(i int) string {
			return fmt.Sprintf("k%d,%.1f,1", i%6, 20+3*rng.NormFloat64())
		})}, long, "labels_like_measurements", "t:10"},
		"uneven wavelengths":   {files: []string{gridOf(func(a, b int) (any, any) { return 250 + 0.01*float64(b*b), 1 + a })}, read: long},
		"trips by the second":  {[]string{trips(asText)}, counted, "labels_like_instants", "start:hour"},
		"trips by Unix time":   {[]string{trips(func(at time.Time) any { return at.UnixMilli() })}, counted, "labels_like_instants", "start:date"},
		"binned trips":         {files: []string{trips(asText)}, read: tensorio.Options{Modes: []string{"from", "to", "start:1m"}}},
		"a sensor each second": {files: []string{gridOf(func(a, b int) (any, any) { return asText(start.Add(time.Duration(b) * time.Second)), 1 + a })}},
		"identifiers":          {[]string{gridOf(func(a, b int) (any, any) { return fmt.Sprint("order", 40*a+b), 2 })}, long, "labels_nearly_distinct", "--ignore"},
		"a wide table":         {files: []string{"gene,A,B,C\ng1,15,13,12\ng2,20,18,25\ng3,7,9,14\n"}, read: tensorio.Options{Layout: "wide", Modes: []string{"gene"}}},
		"case":                 {[]string{small + "K1,x1,2\n"}, long, "labels_nearly_equal", `"K1" and "k1"`},
		"spacing":              {[]string{small + "k1,x\u00a01,2\nk1,x 2,2\nk1,x\u200b3,2\n"}, long, "labels_nearly_equal", "43 rows in place of 40"},
		"Unicode forms":        {[]string{small + "Zo\u00eb,x1,2\nZoe\u0308,x1,2\n"}, long, "labels_nearly_equal", `"Zoe\u0308"`},
		"other letters":        {files: []string{small + "Zo\u00eb,x1,2\nZoe,x1,2\n"}},
		"Unix times":           {[]string{values(func(_, b int) any { return 964982703 + 1000*b })}, tensorio.Options{Value: "v"}, "value_like_time", "from 2000-07-30"},
		"dates":                {[]string{values(func(a, _ int) any { return 20240101 + a })}, long, "value_like_time", "--value"},
		"large amounts":        {files: []string{values(func(_, b int) any { return 1e8 * float64(1+b) })}},
		"repeated rows":        {[]string{twice}, long, "rows_summed", "240 of the 480 entries"},
		"a sum that is meant":  {files: []string{twice}, read: tensorio.Options{Aggregate: "sum"}},
		"a mean of counts":     {[]string{twice}, tensorio.Options{Modes: []string{"a", "b"}, Aggregate: "mean"}, "value_constant", "--value"},
		"a file a sample":      {[]string{small, small + "\n", small + "\n\n"}, long, "files_summed", "--file-mode"},
		"files as a mode":      {files: []string{small, small}, read: tensorio.Options{FileMode: "sample"}},
		"absent temperatures":  {[]string{"a,b,temp\nx,u,20\nx,v,21\ny,u,19\n"}, long, "gaps_as_zeros", "1 of the 4 cells"},
		"unknown temperatures": {files: []string{"a,b,temp\nx,u,20\nx,v,21\ny,u,19\n"}, read: tensorio.Options{UnlistedMissing: true}},
		"absent sales":         {files: []string{"a,b,sales\nx,u,20.5\nx,v,21\ny,u,19\n"}},
		"a transposed sample": {[]string{",250,260,270\n300,1,2,3\n310,3,4,2\n320,1,1,2\n", ",300,310,320\n250,1,2,3\n260,3,4,2\n270,1,1,2\n"},
			tensorio.Options{Layout: "matrix"}, "labels_nearly_distinct", "transposed"},
		"a large variable": {[]string{values(func(a, _ int) any { return []int{1, 2, 900, 3, 4, 5}[a] })}, long, "dominant_slice", `"k2" holds over 99.9%`},
		"an outlier":       {[]string{small + "k9,x99,9999\n"}, long, "dominant_slice", `one cell at "k9", "x99"`},
	} {
		var paths []string
		for i, content := range c.files {
			paths = append(paths, fixture.Write(t, fmt.Sprint("x", i, ".csv"), content))
		}
		found, err := pipeline.Inspect(t.Context(), paths, c.read)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if codesOf(found.Warnings) != c.code || !strings.Contains(fmt.Sprint(found.Warnings), c.text) {
			t.Errorf("%s: got %v, want %s with %q", name, found.Warnings, c.code, c.text)
		}
		data, err := tensorio.Read(t.Context(), c.read, paths...)
		if err != nil || codesOf(data.Warnings) != c.code {
			t.Errorf("%s: in memory, got %v, %v", name, data, err)
		}
	}
}

func TestWarningsAreTheSameOnAnyMeshAndRunnerAndAfterAResume(t *testing.T) {
	table := gridOf(func(a, b int) (any, any) { return fmt.Sprint("x", b), []int{1, 2, 40, 3, 4, 5}[a] }) + "k1,x1,2\n"
	cfg := pipeline.Config{
		Inputs: []string{fixture.Write(t, "x.csv", table)}, Output: t.TempDir(), RoundIterations: 1,
		Options: ntf.Options{Rank: 1, MaxIterations: 2, Tolerance: -1},
	}
	var want, got []ntf.Warning
	cfg.Watch.Planned = func(p pipeline.Plan) { got = p.Warnings }
	summary, _ := fit(t, cfg)
	want = summary.Warnings[:2]
	if codesOf(want) != "rows_summed dominant_slice" || !slices.Equal(got, want) {
		t.Fatalf("the plan has %v, and the summary %v", got, summary.Warnings)
	}
	cfg.Output = t.TempDir()
	cfg.Mesh = []int{2, 3}
	cfg.Runner.Name = "prism"
	interruptAt(t, cfg, 1)
	cfg.Runner.Name = ""
	summary, _ = fit(t, cfg)
	if !slices.Equal(summary.Warnings[:2], want) {
		t.Errorf("got %v, want %v", summary.Warnings, want)
	}
	cfg.Output = t.TempDir()
	cfg.Prepare.Scale = "a"
	fit(t, cfg)
	if codesOf(got) != "rows_summed" {
		t.Errorf("once scaled, it has %v", got)
	}
}

func TestAStepThatAFixedModelLacksGetsAWarning(t *testing.T) {
	plain := smallRun(t)
	fit(t, plain)
	for want, p := range map[string]tensorio.Preparation{"": {Scale: "1"}, "prepared_differently": {Scale: "2"}} {
		cfg := plain
		cfg.Output = t.TempDir()
		cfg.Init = plain.Output
		cfg.Options.Fix = "2,3"
		cfg.Prepare = p
		got := "no plan"
		cfg.Watch.Planned = func(p pipeline.Plan) { got = codesOf(p.Warnings) }
		fit(t, cfg)
		if got != want {
			t.Errorf("%+v gives %q", p, got)
		}
	}
}

// With 8% of the cells listed, a cell is the only one among the 7 samples six times in ten.
func TestCentringAcrossSingleCellsGetsAWarning(t *testing.T) {
	for share, want := range map[float64]string{0.08: "centred_away", 0.9: ""} {
		cfg := preparedRun(fixture.Write(t, "x.csv", spectra(share)), t.TempDir())
		cfg.Options.MaxIterations = 1
		got := "no plan"
		cfg.Watch.Planned = func(p pipeline.Plan) { got = codesOf(p.Warnings) }
		fit(t, cfg)
		if got != want {
			t.Errorf("a share of %v gives %q", share, got)
		}
	}
}

func TestSoundTensorsGetNoWarning(t *testing.T) {
	check := func(path string) {
		found, err := pipeline.Inspect(t.Context(), []string{path}, tensorio.Options{})
		fixture.Must(t, err)
		if len(found.Warnings) > 0 {
			t.Errorf("%s: %v", path, found.Warnings)
		}
	}
	check("../testdata/bike-rentals.csv")
	for _, name := range []string{"amino.tns", "il2.npy", "enron-day.tns", "nyc-taxi.tns.gz", "names-state.tns.gz", "as-published/eem"} {
		check(fixture.Data(t, name))
	}
}
