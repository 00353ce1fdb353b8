package tensorio_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/format/reader/npy"
	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/tensorio"
)

// exact is the 2x3x2 tensor that the files below hold.
func exact() *ntf.Model {
	return &ntf.Model{Weights: []float64{1}, Factors: []*mat.Dense{
		mat.NewDense(2, 1, []float64{1, 2}), mat.NewDense(3, 1, []float64{1, 0, 5}), mat.NewDense(2, 1, []float64{0, 3}),
	}}
}

func array(fortran bool, values ...float64) string {
	return string(packed.AppendFloats(npy.Header{Descr: "<f8", Fortran: fortran, Shape: []int{2, 3, 2}}.Append(nil), values))
}

func folder(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestReadThenWriteAndReadAModel(t *testing.T) {
	dir := folder(t, map[string]string{
		"c.npy":    array(false, 0, 3, 0, 0, 0, 15, 0, 6, 0, 0, 0, 30),
		"f.npy":    array(true, 0, 0, 0, 0, 0, 0, 3, 6, 0, 0, 15, 30),
		"zero.tns": "0 0 1 3\n1 0 1 6\n0 2 1 15\n1 2 1 30\n",
		"one.tns":  "1 1 2 3\n2 1 2 6\n1 3 2 15\n2 3 2 10\n2 3 2 20\n", "one.mode-2-colour.map": "red\ngreen\nblue\n",
		"part-1.csv": "a,b,c,v\ny,10,q,30\nx,9,p,0\n", "part-2.csv": "a,b,c,v\nx,8,q,3\nx,10,q,15\ny,8,q,6\n",
	})
	for pattern, want := range map[string]struct {
		base   int
		labels []string
	}{"c.npy": {}, "f.npy": {}, "zero.tns": {}, "one.tns": {1, []string{"red", "green", "blue"}}, "part-*.csv": {0, []string{"8", "9", "10"}}} {
		data, err := tensorio.Read(t.Context(), tensorio.Options{}, filepath.Join(dir, pattern))
		if err != nil {
			t.Fatal(err)
		}
		// The error of a sparse tensor is the root of a difference of squares, so rounding shows at 1e-8.
		if relative, err := ntf.RelativeError(data.Tensor, exact()); err != nil || !(relative < 1e-7) {
			t.Errorf("%s is off by %v, %v", pattern, relative, err)
		}
		if data.Legend.IndexBase != want.base || !slices.Equal(data.Legend.Labels[1], want.labels) {
			t.Errorf("%s has the legend %+v", pattern, data.Legend)
		}
		out := t.TempDir()
		if err := tensorio.WriteModel(t.Context(), out, exact(), data.Legend); err != nil {
			t.Fatal(err)
		}
		if m, legend, err := tensorio.ReadModel(t.Context(), out); err != nil || !reflect.DeepEqual(m, exact()) || !reflect.DeepEqual(legend, data.Legend) {
			t.Errorf("%s: read back %+v with %+v, %v", pattern, m, legend, err)
		}
	}
}

func TestUnlistedMissing(t *testing.T) {
	path := filepath.Join(folder(t, map[string]string{"x.tns": "2 3 2 40\n"}), "x.tns")
	data, err := tensorio.Read(t.Context(), tensorio.Options{UnlistedMissing: true}, path)
	if err != nil {
		t.Fatal(err)
	}
	if relative, err := ntf.RelativeError(data.Tensor, exact()); err != nil || math.Abs(relative-0.25) > 1e-12 {
		t.Errorf("30 for 40 is off by %v, %v", relative, err)
	}
}

func TestBadInput(t *testing.T) {
	dir := folder(t, map[string]string{"header.csv": "a,b,v\n", "text.tns": "1 1 1\n1 2 x\n"})
	for _, name := range []string{"header.csv", "text.tns", "absent.npy"} {
		if _, err := tensorio.Read(t.Context(), tensorio.Options{}, filepath.Join(dir, name)); !errors.Is(err, ntf.ErrInvalid) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	notFinite, partial := exact(), exact()
	notFinite.Weights[0], partial.Factors[1] = math.NaN(), nil
	for i, err := range []error{
		tensorio.WriteModel(t.Context(), dir, nil, tensorio.Legend{}),
		tensorio.WriteModel(t.Context(), dir, notFinite, tensorio.Legend{}),
		tensorio.WriteModel(t.Context(), dir, partial, tensorio.Legend{}),
		tensorio.WriteModel(t.Context(), dir, exact(), tensorio.Legend{Names: []string{"a"}}),
		tensorio.WriteModel(t.Context(), dir, exact(), tensorio.Legend{Labels: [][]string{{"a"}, nil, nil}}),
		tensorio.WriteModel(t.Context(), dir, exact(), tensorio.Legend{IndexBase: 2}),
		tensorio.WriteModel(t.Context(), dir, exact(), tensorio.Legend{}, "xlsx"),
	} {
		if !errors.Is(err, ntf.ErrInvalid) {
			t.Errorf("write %d: got %v", i, err)
		}
	}
}
