package tensorio_test

import (
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/tensorio"
)

func TestWarningsFollowThePreparation(t *testing.T) {
	data, err := tensorio.Read(t.Context(), tensorio.Options{}, fixture.Write(t, "x.csv", "a,b,n\nx,u,900\nx,v,800\ny,u,1\ny,v,2\n"))
	fixture.Must(t, err)
	scaled, err := tensorio.Prepare(data, tensorio.Preparation{Scale: "a"})
	fixture.Must(t, err)
	if len(data.Warnings) != 1 || data.Warnings[0].Code != "dominant_slice" || len(scaled.Warnings) != 0 {
		t.Errorf("got %v, and once scaled %v", data.Warnings, scaled.Warnings)
	}
}
