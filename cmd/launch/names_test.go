package main

import (
	"cmp"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/pipeline"
)

// fieldsOf returns the fields of the structs of settings, under the names that messages give them.
func fieldsOf(t *testing.T, cfg *pipeline.Config) map[string]reflect.Value {
	fields := map[string]reflect.Value{}
	for _, settings := range []any{cfg, &cfg.Read, &cfg.Prepare, &cfg.Options, &cfg.Runner} {
		value := reflect.ValueOf(settings).Elem()
		for field, content := range value.Fields() {
			name := value.Type().Name() + "." + field.Name
			if _, taken := fields[name]; taken {
				t.Errorf("%s stands for two fields", name)
			}
			fields[name] = content
		}
	}
	return fields
}

func TestEveryFieldIsNamedByTheFlagThatSetsIt(t *testing.T) {
	withoutFlag := []string{"Config.Read", "Config.Prepare", "Config.Options", "Config.Runner", "Config.Watch", "Options.Progress", "Options.InitTucker"}
	names := newProgram(console{}).names
	all := fieldsOf(t, &pipeline.Config{})
	for field := range names {
		if _, exists := all[field]; !exists {
			t.Errorf("%s is no field", field)
		}
	}
	for field := range all {
		spelling, named := names[field]
		if named == slices.Contains(withoutFlag, field) {
			t.Errorf("%s has the flag %q", field, spelling)
		}
		if !named {
			continue
		}
		var cfg pipeline.Config
		var v verbosity
		flags := newFlagSet(&cobra.Command{}, fieldNames{})
		flags.fit(&cfg, &v)
		flag, value, _ := strings.Cut(spelling, " ")
		fixture.Must(t, flags.Parse([]string{flag + "=" + cmp.Or(value, "1")}))
		watch(&cfg, v, io.Discard, names)
		if field == "Options.Init" { // the pipeline fills it from Config.Init
			field = "Config.Init"
		}
		if fieldsOf(t, &cfg)[field].IsZero() {
			t.Errorf("%s does not set %s", spelling, field)
		}
	}
}

func TestOnlyWholeNamesOutsideDataBecomeFlags(t *testing.T) {
	names := newProgram(console{}).names
	for message, want := range map[string]string{
		"Config.Init or Config.InitLatest.":               "--init or --init-latest.",
		"(see Options.Modes, Options.UnlistedMissing)":    "(see --modes, --missing unlisted)",
		"Runner.Name flink needs Runner.Endpoint: a host": "--runner flink needs --endpoint: a host",
		`Options.Value names "a \" Options.Rank", twice`:  `--value names "a \" Options.Rank", twice`,
		`/in/5".csv: Options.Value names "x"`:             `/in/5".csv: --value names "x"`,
	} {
		if got := names.asFlags(message); got != want {
			t.Errorf("%s becomes %s", message, got)
		}
	}
	const kept = `["Options.Rank" "Config.Mesh"] /in/Config.Mesh Config.Mesh/a Config.Mesh.csv C:\Config.Mesh Options.Ranks MyOptions.Rank`
	if got := names.asFlags(kept); got != kept {
		t.Errorf("data and paths become %s", got)
	}
}

func TestErrorsAndNotesNameFlags(t *testing.T) {
	western := fixture.Write(t, "x.csv", "a,b,v\nm\xfcller,x,1\nb,y,2\n")
	out, _ := launch(t, 0, "inspect", "--input", western)
	wantText(t, out, "(see --encoding)")
	_, log := launch(t, 0, "fit", "--input", western, "--rank", "1", "--output", t.TempDir())
	wantText(t, log, "(see --encoding)")
	refuse(t, []string{"--rank", "1", "--input", western, "--value", "Options.Rank"}, `--value names "Options.Rank"`)

	// A worker finds this row.
	short := fixture.Write(t, "x.csv", "a,b,v\nx,y,1\ny,x,2\nx,3\n")
	for _, runner := range []string{"direct", "prism"} {
		refuse(t, []string{"--rank", "1", "--input", short, "--runner", runner}, "x.csv:4", "(see also --delimiter, --header-row)")
	}
}
