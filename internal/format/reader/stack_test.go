package reader

import (
	"slices"
	"testing"

	"github.com/meshntf/meshntf/tensorio/options"
)

func TestArraysAreSlicesOfAFileMode(t *testing.T) {
	samples := options.Options{FileMode: "sample"}
	for _, c := range []struct{ second, tenth, want string }{
		{"tensor\n2\n2 2\n1\n2\n3\n0\n", "tensor\n2\n2 2\n5\n6\nNaN\n8\n", "1 1 1=1; 1 2 1=2; 1 1 2=3; 1 2 2=0; 2 1 1=5; 2 2 1=6; 2 1 2=NaN; 2 2 2=8"},
		{"matrix\n2\n2 2\n1 2\n3 4\n", "matrix\n2\n2 2\n5 6\n7 8\n", "1 1 1=1; 1 1 2=2; 1 2 1=3; 1 2 2=4; 2 1 1=5; 2 1 2=6; 2 2 1=7; 2 2 2=8"},
		{market + "coordinate real general\n2 3 1\n2 3 4\n", market + "coordinate real general\n2 3 1\n1 2 5\n", "1 2 3=4; 2 1 2=5"},
	} {
		path := write(t, "s10.txt", c.tenth, "s2.txt", c.second)
		d, got, err := load(t, samples, DefaultSplitBytes, sibling(path, "*"))
		if err != nil || got != c.want {
			t.Fatalf("got %q, %v\nwant %q", got, err, c.want)
		}
		if d.ModeNames[0] != "sample" || !slices.Equal(d.Labels[0], []string{"s2", "s10"}) {
			t.Errorf("the first mode is %q, with %q", d.ModeNames[0], d.Labels[0])
		}
	}
	path := write(t, "a.txt", "tensor\n2\n1 2\n1\n2\n", "b.txt", "tensor\n2\n2 1\n1\n2\n")
	for want, opts := range map[string]options.Options{"the shapes 1x2 and 2x1": samples, "give Options.FileMode sample": none} {
		if _, _, err := load(t, opts, DefaultSplitBytes, sibling(path, "*")); !isInvalid(err, want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
