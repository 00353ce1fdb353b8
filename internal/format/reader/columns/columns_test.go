package columns

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

func split(s string) []string {
	if s == "" {
		return nil
	}
	return strings.Split(s, ",")
}

func TestChoose(t *testing.T) {
	for _, c := range []struct {
		header, modes, value string
		want                 Choice
	}{
		{"u,i,n", "", "", Choice{[]int{0, 1}, 2, "modes u, i; value n"}},
		{"n,u,i", "", "n", Choice{[]int{1, 2}, 0, "modes u, i; value n"}},
		{"U ,I,n", "i,u", "", Choice{[]int{1, 0}, -1, "modes I, U; rows are counted"}},
		{"a,A,n", "A,a", "3", Choice{[]int{1, 0}, 2, "modes A, a; value n"}},
		{",u,i,n", "", "", Choice{[]int{1, 2}, 3, "modes u, i; value n; columns without a name are left out"}},
	} {
		got, err := Choose(split(c.header), input.Options{Modes: split(c.modes), Value: c.value})
		if err != nil || !slices.Equal(got.Modes, c.want.Modes) || got.Value != c.want.Value || got.Note != c.want.Note {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
	}
}

func TestChooseRefuses(t *testing.T) {
	for _, c := range []struct{ header, modes, value, want string }{
		{"u,n", "", "", "not 1"},
		{"a,b,c,d,e,f,g,h,i,n", "", "", "not 9"},
		{"u,i,n", "u,x", "", `Options.Modes names "x"`},
		{"u,i,n", "u,U", "", "twice"},
		{"u,i,n", "u,i", "i", "both"},
		{"u,u,n", "u,n", "", "columns 1 and 2"},
	} {
		_, err := Choose(split(c.header), input.Options{Modes: split(c.modes), Value: c.value})
		if !errors.Is(err, fault.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestChooseCells(t *testing.T) {
	for header, want := range map[string][]int{"n,I,u": {2, 1}, "a,u,n": {0, 1}, ",a,b": {1, 2}, "u": nil} {
		got, err := ChooseCells(split(header), input.Options{}, 2, split("u,i"))
		if !slices.Equal(got.Modes, want) || (err != nil) != (want == nil) {
			t.Errorf("%s: got %v, %v; want %v", header, got.Modes, err, want)
		}
	}
}
