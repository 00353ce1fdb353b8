package modelfile_test

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/format/reader/npy"
	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/model"
)

func smallTucker() *model.Model {
	return &model.Model{
		CoreShape: []int{2, 1, 3}, Weights: []float64{1, 2, 0, 4, -5, 0.5},
		Factors: []*mat.Dense{
			mat.NewDense(2, 2, []float64{1, 2, 3, 4}), mat.NewDense(2, 1, []float64{0.5, -1}), mat.NewDense(3, 3, []float64{1, 0, 0, 0, 1, 0, 2, 0, 1}),
		},
		Names: []string{"city", "", ""}, Labels: [][]string{{"Oslo", "Rome"}, nil, nil}, IndexBase: 1,
	}
}

func TestVersion3Opens(t *testing.T) {
	if m, err := modelfile.Read(t.Context(), "testdata/formats/model-v3.npz"); err != nil || !reflect.DeepEqual(m, smallTucker()) {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestATuckerModelsFiles(t *testing.T) {
	dir := write(t, smallTucker().Stream(), "splatt", "parquet")
	if !bytes.Equal(contents(dir, modelfile.ArchiveName), contents("testdata/formats", "model-v3.npz")) {
		t.Error("the archive differs from the sample of its version")
	}
	for name, want := range map[string]string{
		"core.csv":  "mode1,mode2,mode3,value\n1,1,1,1\n1,1,2,2\n1,1,3,0\n2,1,1,4\n2,1,2,-5\n2,1,3,0.5\n",
		"mode2.csv": "index,component1\n1,0.5\n2,-1\n",
	} {
		if got := string(contents(dir, name)); got != want {
			t.Errorf("%s is %q", name, got)
		}
	}
	for _, name := range modelfile.Names(3, []int{2, 2, 2}, []string{"splatt", "parquet"}) {
		must(os.Stat(filepath.Join(dir, name)))
	}
}

// pyttb keeps its arrays in Fortran order, and NumPy saves them so.
func TestACoreInFortranOrder(t *testing.T) {
	core := packed.AppendFloats(npy.Header{Descr: "<f8", Shape: []int{2, 3}, Fortran: true}.Append(nil), []float64{1, 4, 2, 5, 3, 6})
	path := filepath.Join(t.TempDir(), "m.npz")
	members := map[string][]byte{"weights": nil, "core": core, "mode1": array([]float64{1, 2}, 1, 2), "mode2": array([]float64{1, 2, 3}, 1, 3)}
	must(0, os.WriteFile(path, archive(members), 0o600))
	if got := must(modelfile.Read(t.Context(), path)).Weights; !slices.Equal(got, []float64{1, 2, 3, 4, 5, 6}) {
		t.Errorf("got %v", got)
	}
}
