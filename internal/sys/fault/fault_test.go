package fault

import (
	"errors"
	"fmt"
	"io"
	"reflect"
	"testing"
)

func TestSettingsAreSpelledAndDataIsKept(t *testing.T) {
	const data = "{Options.Rank} Options.Rank --rank 100%"
	inner := Errorf("%s needs {Options.DateOrder} %s", data, "dmy")
	for _, c := range []struct {
		err           error
		fields, flags string
	}{
		{inner, data + " needs Options.DateOrder dmy", data + " needs --date-order dmy"},
		{fmt.Errorf("%s: %w", data, inner), data + ": " + data + " needs Options.DateOrder dmy", data + ": " + data + " needs --date-order dmy"},
		{Invalidf("%v; see {Runner.FlinkREST}", inner), data + " needs Options.DateOrder dmy; see Runner.FlinkREST", data + " needs --date-order dmy; see --flink-rest"},
		{errors.Join(io.EOF, Errorf("see {Config.Inputs}")), "EOF\nsee Config.Inputs", "EOF\nsee --input"},
		{Errorf("%s or %s", Setting("Options.Core"), Textf("{Options.UnlistedMissing}")), "Options.Core or Options.UnlistedMissing", "--core or --missing unlisted"},
		{Errorf("{%d} {a.b}%s", 1, Textf("!")), "{1} {a.b}!", "{1} {a.b}!"},
	} {
		got := TextOf(c.err)
		if got.Fields != c.fields || got.Flags != c.flags || c.err.Error() != c.fields {
			t.Errorf("%q is %q, and with flags %q", c.err, got.Fields, got.Flags)
		}
	}
}

func TestAnErrorCarriesItsSettingsAndItsCause(t *testing.T) {
	err := fmt.Errorf("x.csv: %w", Invalidf("%w in %s; see {Options.Layout}", io.EOF, "{Options.Rank}"))
	if !IsAbout(err, "Options.Layout") || IsAbout(err, "Options.Rank") || IsAbout(nil, "Options.Layout") {
		t.Errorf("the settings are %v", TextOf(err).Settings)
	}
	if !errors.Is(err, io.EOF) || !errors.Is(err, ErrInvalid) || errors.Is(Errorf("see {Options.Layout}"), ErrInvalid) {
		t.Error("errors.Is gives a wrong answer")
	}
}

func TestTheCommandShowsFlagsEvenInEarlierErrors(t *testing.T) {
	sentinel := Errorf("lower {Runner.Parallelism}")
	ShowFlags()
	defer func() { showsFlags = false }()
	wrapped := fmt.Errorf("job: %w", sentinel)
	if wrapped.Error() != "job: lower --parallelism" || Sprintf("see {Options.Sheet}") != "see --sheet" {
		t.Errorf("the command shows %q", wrapped)
	}
	if got := TextOf(wrapped).Fields; got != "job: lower Runner.Parallelism" {
		t.Errorf("for a Go program it is %q", got)
	}
}

func TestAMessageReachesAnotherProcessWhole(t *testing.T) {
	err := fmt.Errorf("%s: %w", "m\xfcller \"1\"\n.csv", Errorf("see {Options.Sheet} and {Options.Format}"))
	if got := Decode(Encode(err)); !reflect.DeepEqual(got, TextOf(err)) {
		t.Errorf("%#v arrives as %#v", TextOf(err), got)
	}
	if got := Decode([]byte("plain")); got.Flags != "plain" {
		t.Errorf("plain text arrives as %#v", got)
	}
}
