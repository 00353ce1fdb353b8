package modelfile_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// smallModel is what testdata/formats/model-v1.npz holds. Its third mode needs the ragged form.
func smallModel() *model.Model {
	return &model.Model{
		Weights: []float64{2.5, 0.1},
		Factors: []*mat.Dense{
			mat.NewDense(2, 2, []float64{1, 0, 1e-300, -0.25}),
			mat.NewDense(2, 2, []float64{0.5, 1, 2, 3}),
			mat.NewDense(2, 2, []float64{1, 1, 4, 5}),
		},
		Names:     []string{"city", "", "code"},
		Labels:    [][]string{{"=1+1", "São Paulo, SP"}, nil, {"a\x00", "007"}},
		IndexBase: 1,
	}
}

func randomModel(rank int, shape ...int) *model.Model {
	random := rand.New(rand.NewPCG(1, 2))
	numbers := func(n int) []float64 {
		values := make([]float64, n)
		for i := range values {
			values[i] = random.NormFloat64()
		}
		return values
	}
	m := &model.Model{Weights: numbers(rank), Names: make([]string, len(shape)), Labels: make([][]string, len(shape))}
	for _, rows := range shape {
		m.Factors = append(m.Factors, mat.NewDense(rows, rank, numbers(rows*rank)))
	}
	return m
}

// inBlocks streams each factor in padded blocks of the given height.
func inBlocks(m *model.Model, height int) model.Stream {
	s := m.Stream()
	for n, factor := range m.Factors {
		rows, rank := factor.Dims()
		padded := mat.NewDense(rows, rank+3, nil)
		padded.Copy(factor)
		s.Modes[n].Blocks = func(visit func(model.Block) error) error {
			for first := 0; first < rows; first += height {
				if err := visit(model.Block{First: first, Rows: padded.Slice(first, min(first+height, rows), 0, rank).(*mat.Dense)}); err != nil {
					return err
				}
			}
			return nil
		}
	}
	return s
}

func write(t *testing.T, m model.Stream, formats ...string) string {
	t.Helper()
	dir := t.TempDir()
	if err := modelfile.WriteFrom(t.Context(), dir, m, modelfile.OtherSource, formats); err != nil {
		t.Fatal(err)
	}
	return dir
}

func contents(dir, name string) []byte { return must(os.ReadFile(filepath.Join(dir, name))) }

func records(dir, name string) [][]string {
	return must(csv.NewReader(bytes.NewReader(contents(dir, name))).ReadAll())
}

func TestTextFiles(t *testing.T) {
	dir := write(t, smallModel().Stream(), "ktensor", "splatt")
	for name, want := range map[string]string{
		"mode1.csv":     "city,component1,component2\n'=1+1,1,0\n\"São Paulo, SP\",1e-300,-0.25\n",
		"mode2.csv":     "index,component1,component2\n1,0.5,1\n2,2,3\n",
		"weights.csv":   "component,weight\n1,2.5\n2,0.1\n",
		"mode2.mat":     "0.5 1\n2 3\n",
		"lambda.mat":    "2.5\n0.1\n",
		"model.ktensor": "ktensor\n3\n2 2 2\n2\n2.5 0.1\nmatrix\n2\n2 2\n1 0\n1e-300 -0.25\nmatrix\n2\n2 2\n0.5 1\n2 3\nmatrix\n2\n2 2\n1 1\n4 5\n",
	} {
		if got := string(contents(dir, name)); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
}

func TestBytesDoNotDependOnBlocks(t *testing.T) {
	m := randomModel(17, 5000, 3, 1)
	whole, cut := write(t, m.Stream(), modelfile.Formats...), write(t, inBlocks(m, 777), modelfile.Formats...)
	names := slices.Sorted(slices.Values(modelfile.Names(3, nil, modelfile.Formats)))
	if written := must(fs.Glob(os.DirFS(whole), "*")); !slices.Equal(written, names) {
		t.Errorf("wrote %q, but Names gives %q", written, names)
	}
	for _, name := range names {
		if !bytes.Equal(contents(whole, name), contents(cut, name)) {
			t.Errorf("%s differs", name)
		}
	}
	if !reflect.DeepEqual(must(modelfile.Read(t.Context(), cut)), m) {
		t.Error("model.npz holds another model")
	}
	var values []float64
	for row, record := range records(cut, "mode1.csv")[1:] {
		if record[0] != strconv.Itoa(row) {
			t.Fatalf("row %d is called %s", row, record[0])
		}
		for _, field := range record[1:] {
			values = append(values, must(strconv.ParseFloat(field, 64)))
		}
	}
	if !slices.Equal(values, m.Factors[0].RawMatrix().Data) {
		t.Error("mode1.csv holds another factor")
	}
}

func TestFormulasStayText(t *testing.T) {
	labels := []string{"=A1", "+49 30", "-x", "@SUM(1)", "\t=1", " =1", "'=1", "-1+2", "-3", "-1.5e-3", "'s-Hertogenbosch", "a=b"}
	want := []string{"'=A1", "'+49 30", "'-x", "'@SUM(1)", "'\t=1", "' =1", "''=1", "'-1+2", "-3", "-1.5e-3", "'s-Hertogenbosch", "a=b"}
	m := randomModel(1, len(labels), 1)
	m.Labels[0], m.Names[0] = labels, "=name"
	rows := records(write(t, m.Stream()), "mode1.csv")
	for i, field := range slices.Insert(want, 0, "'=name") {
		if rows[i][0] != field {
			t.Errorf("got %q, want %q", rows[i][0], field)
		}
	}
}

func TestLabelsRoundTrip(t *testing.T) {
	dir := t.TempDir()
	// A carriage return is left out of the pieces because encoding/csv drops one before a line feed.
	piece := rapid.SampledFrom([]string{"'", "=", "-", "1", ",", `"`, "\n", " ", "é", "😀", "\x00", "\xff", "x"})
	label := rapid.Map(rapid.SliceOfN(piece, 0, 4), func(pieces []string) string { return strings.Join(pieces, "") })
	rapid.Check(t, func(rt *rapid.T) {
		labels := rapid.SliceOfN(label, 1, 5).Draw(rt, "labels")
		m := randomModel(1, len(labels), 1)
		m.Labels[0] = labels
		must(0, modelfile.WriteFrom(t.Context(), dir, m.Stream(), modelfile.OtherSource, nil))
		if got := must(modelfile.Read(t.Context(), dir)).Labels[0]; !slices.Equal(got, labels) {
			rt.Errorf("model.npz has %q", got)
		}
		for row, record := range records(dir, "mode1.csv")[1:] {
			if modelfile.Unescape(record[0]) != labels[row] {
				rt.Errorf("mode1.csv has %q", record[0])
			}
		}
	})
}

func TestOneLongLabelDoesNotPadTheOthers(t *testing.T) {
	m := randomModel(1, 10_000, 1)
	m.Labels[0] = slices.Repeat([]string{"short"}, 10_000)
	m.Labels[0][5] = strings.Repeat("long", 25_000)
	dir := write(t, m.Stream())
	if size := len(contents(dir, "model.npz")); size > 400_000 {
		t.Errorf("model.npz has %d bytes for 230,000 of content", size)
	}
	if !reflect.DeepEqual(must(modelfile.Read(t.Context(), dir)), m) {
		t.Error("the labels changed")
	}
}

func TestABrokenStreamWritesNoModel(t *testing.T) {
	errLost := errors.New("lost")
	for words, damage := range map[string]func(*model.Mode){
		"lost":              func(m *model.Mode) { m.Blocks = func(func(model.Block) error) error { return errLost } },
		"cover 2 of 3":      func(m *model.Mode) { m.Rows++ },
		"does not continue": func(m *model.Mode) { m.Rows-- },
		"1 labels for 2":    func(m *model.Mode) { m.Labels = func() ([]string, error) { return []string{"a"}, nil } },
	} {
		s, dir := smallModel().Stream(), t.TempDir()
		damage(&s.Modes[1])
		if err := modelfile.WriteFrom(t.Context(), dir, s, modelfile.OtherSource, nil); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
		if _, err := os.Stat(filepath.Join(dir, "model.npz")); err == nil {
			t.Errorf("%s: there is a model.npz", words)
		}
	}
	if err := modelfile.CheckFormats(fault.Textf("the exports"), []string{"splatt", "xlsx"}, nil); !errors.Is(err, fault.ErrInvalid) {
		t.Errorf("an unknown format gives %v", err)
	}
}

func BenchmarkWrite(b *testing.B) {
	m, dir := randomModel(16, 21724, 51, 23, 2).Stream(), b.TempDir()
	for b.Loop() {
		if err := modelfile.WriteFrom(b.Context(), dir, m, modelfile.OtherSource, nil); err != nil {
			b.Fatal(err)
		}
	}
}
