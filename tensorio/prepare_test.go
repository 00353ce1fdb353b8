package tensorio_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/tensorio"
)

// Give each shop the same weight in the fit, and predict in the units of the table.
func ExamplePrepare() {
	ctx := context.Background()
	raw, err := tensorio.Read(ctx, tensorio.Options{}, "testdata/sales.csv")
	if err != nil {
		log.Fatal(err)
	}
	data, err := tensorio.Prepare(raw, tensorio.Preparation{Transform: "sqrt", Scale: "shop"})
	if err != nil {
		log.Fatal(err)
	}
	result, err := ntf.Factorize(ctx, data.Tensor, ntf.Options{Rank: 1})
	if err != nil {
		log.Fatal(err)
	}
	value := result.Model.At(1, 2)
	fmt.Printf("%.2f stands for %.1f\n", value, data.Legend.Restore(value, 1, 2))
	// Output: 1.22 stands for 60.0
}

func TestAWrittenModelKeepsItsPreparation(t *testing.T) {
	table := fixture.Write(t, "x.csv", "a,b,v\np,x,1\np,x,3\np,y,4\nq,x,6\nq,y,12\n")
	raw, err := tensorio.Read(t.Context(), tensorio.Options{Aggregate: "mean"}, table)
	fixture.Must(t, err)
	data, err := tensorio.Prepare(raw, tensorio.Preparation{Center: "a", Scale: "b"})
	fixture.Must(t, err)
	if got := raw.Tensor.At(0, 0); got != 2 || raw.Legend.Restore(got, 0, 0) != 2 {
		t.Errorf("Prepare changed its argument, which now has %v", got)
	}
	dir := t.TempDir()
	fixture.Must(t, tensorio.WriteModel(t.Context(), dir, fixture.Planted(1, 1, 2, 2), data.Legend))
	_, legend, err := tensorio.ReadModel(t.Context(), dir)
	fixture.Must(t, err)
	// Column y has the mean 8, and deviations of 4.
	if got := legend.Restore(0.5, 0, 1); got != 10 {
		t.Errorf("got %v", got)
	}

	summed, err := tensorio.Read(t.Context(), tensorio.Options{}, table)
	fixture.Must(t, err)
	errorOf := func(_ *tensorio.Data, err error) error { return err }
	for want, err := range map[string]error{
		"prepared already":         errorOf(tensorio.Prepare(data, tensorio.Preparation{Scale: "1"})),
		"no tensor":                errorOf(tensorio.Prepare(&tensorio.Data{}, tensorio.Preparation{})),
		`Options.Aggregate "mean"`: errorOf(tensorio.PrepareLike(summed, legend, "")),
		"modes 1 to 2":             errorOf(tensorio.PrepareLike(raw, legend, "3")),
		"of shape [2 2], not":      tensorio.WriteModel(t.Context(), dir, fixture.Planted(1, 1, 2, 3), legend),
		`not "median"`:             errorOf(tensorio.Read(t.Context(), tensorio.Options{Aggregate: "median"}, table)),
	} {
		if !errors.Is(err, ntf.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
