package modelfile_test

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/format/modelfile"
)

func python(t *testing.T, args ...string) string {
	t.Helper()
	interpreter := os.Getenv("MESHNTF_PYTHON")
	if interpreter == "" {
		t.Skip("MESHNTF_PYTHON is not set")
	}
	command := exec.CommandContext(t.Context(), interpreter, args...)
	command.Stderr = t.Output()
	out, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(string(out))
}

func TestTensorLyAndPyttbComputeTheSameError(t *testing.T) {
	m := randomModel(11, 4, 5, 3)
	m.Names[0], m.Labels[0] = "user", []string{"a", "=b", "c,\nd", ""}
	var data []float64
	var energy, residual float64
	for cell := range 4 * 5 * 3 {
		fitted := 0.0
		for f, weight := range m.Weights {
			fitted += weight * m.Factors[0].At(cell/15, f) * m.Factors[1].At(cell/3%5, f) * m.Factors[2].At(cell%3, f)
		}
		noise := math.Sin(float64(cell))
		data, energy, residual = append(data, fitted+noise), energy+(fitted+noise)*(fitted+noise), residual+noise*noise
	}
	dir := write(t, m.Stream(), modelfile.Formats...)
	tensor := filepath.Join(dir, "tensor.npy")
	must(0, os.WriteFile(tensor, array(data, 4, 5, 3), 0o600))

	got := map[string]float64{}
	for line := range strings.Lines(python(t, "testdata/model_error.py", dir, tensor)) {
		words := strings.Fields(line)
		got[words[0]] = must(strconv.ParseFloat(words[1], 64))
	}
	// The files hold the exact numbers, so only the order of the sums differs.
	for _, way := range []string{"tensorly", "pyttb", "ktensor", "csv", "splatt", "parquet"} {
		if want := math.Sqrt(residual / energy); !(math.Abs(got[way]-want) < 1e-13) {
			t.Errorf("%s: the error is %v, want %v", way, got[way], want)
		}
	}
}

func TestPythonReadsTheLabels(t *testing.T) {
	const script = `
import sys, numpy, pyarrow.parquet
m = numpy.load(sys.argv[1] + "/model.npz")
text, cuts = m["labels3_utf8"].tobytes(), m["labels3_offsets"]
print(ascii([m["labels1"].tolist(), [text[a:b].decode() for a, b in zip(cuts, cuts[1:])], m["names"].tolist()]))
print(ascii(pyarrow.parquet.read_table(sys.argv[1] + "/mode1.parquet")["city"].to_pylist()))`
	const want = `[['=1+1', 'S\xe3o Paulo, SP'], ['a\x00', '007'], ['city', '', 'code']]` + "\n" + `['=1+1', 'S\xe3o Paulo, SP']`
	if got := python(t, "-c", script, write(t, smallModel().Stream(), "parquet")); got != want {
		t.Errorf("got %s", got)
	}
}
