package tensorio_test

import (
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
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

var commandLineFlag = regexp.MustCompile(`--[a-z]`)

func TestErrorsNameFieldsAndNoFlags(t *testing.T) {
	dir := folder(t, map[string]string{
		"x.csv": "a,b,v\nx,y,1\n", "short.csv": "a,b,v\nx,y,1\ny,x,2\nx,3\n", "dates.csv": "a,b,v\n01/02/2024,x,1\n02/01/2024,x,1\n",
		"x.tns": "0 1 1\n", "x.npy": array(false, make([]float64, 12)...),
	})
	for _, c := range []struct {
		file, want string
		opts       tensorio.Options
	}{
		{"x.csv", "Options.Format", tensorio.Options{Format: "xml"}},
		{"x.csv", "Options.Modes", tensorio.Options{Modes: []string{"a", "z"}}},
		{"x.csv", "Options.Value", tensorio.Options{Value: "z"}},
		{"x.csv", "Options.Decimal", tensorio.Options{Decimal: "dot"}},
		{"x.csv", "Options.Encoding", tensorio.Options{Encoding: "none"}},
		{"x.csv", "Options.HeaderRow", tensorio.Options{HeaderRow: 9}},
		{"short.csv", "Options.Delimiter", tensorio.Options{}},
		{"dates.csv", "Options.DateOrder", tensorio.Options{}},
		{"x.tns", "Options.IndexBase", tensorio.Options{IndexBase: new(1)}},
		{"x.npy", "Options.Shape", tensorio.Options{Shape: []int{3, 4}}},
		{"x.npy", "Options.Variable", tensorio.Options{Variable: "x"}},
	} {
		_, err := tensorio.Read(t.Context(), c.opts, filepath.Join(dir, c.file))
		if err == nil || !strings.Contains(err.Error(), c.want) || commandLineFlag.MatchString(err.Error()) {
			t.Errorf("%s: want %s, got %v", c.file, c.want, err)
		}
	}
}

// Most messages need a rare file, so this reads them from the source. Each field that they name must exist.
func TestNoMessageOfTheReadersNamesAFlag(t *testing.T) {
	option := regexp.MustCompile(`\bOptions\.(\w+)`)
	fieldsNamed := 0
	for _, dir := range []string{".", "../internal/format/input", "../internal/format/labels", "../internal/format/modelfile", "../internal/format/reader"} {
		for _, text := range stringLiterals(t, dir) {
			if commandLineFlag.MatchString(text) {
				t.Errorf("%s: %s names a flag", dir, text)
			}
			for _, match := range option.FindAllStringSubmatch(text, -1) {
				fieldsNamed++
				if _, ok := reflect.TypeFor[tensorio.Options]().FieldByName(match[1]); !ok {
					t.Errorf("%s: %s is no field", dir, match[0])
				}
			}
		}
	}
	if fieldsNamed == 0 {
		t.Error("no message was found")
	}
}

// stringLiterals returns those of the Go files under dir, without the tests.
func stringLiterals(t *testing.T, dir string) []string {
	t.Helper()
	var literals []string
	err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
				literals = append(literals, literal.Value)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return literals
}
