package binary_test

import (
	"bufio"
	"compress/gzip"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/tensorio/options"
)

func realData(t *testing.T, name string) string {
	t.Helper()
	dir := os.Getenv("MESHNTF_DATA")
	if dir == "" {
		t.Skip("MESHNTF_DATA is not set")
	}
	return filepath.Join(dir, name)
}

// textCells parses FROSTT text without the project's own reader.
func textCells(path string, shape []int) []float64 {
	file := must(os.Open(path))
	defer file.Close()
	var text io.Reader = file
	if strings.HasSuffix(path, ".gz") {
		text = must(gzip.NewReader(file))
	}
	cells := make([]float64, packed.Cells(shape))
	for lines := bufio.NewScanner(text); lines.Scan(); {
		words, position := strings.Fields(lines.Text()), 0
		for mode, length := range shape {
			position = position*length + must(strconv.Atoi(words[mode])) - 1
		}
		cells[position] = must(strconv.ParseFloat(words[len(shape)], 64))
	}
	return cells
}

func TestRealArraysEqualTheirText(t *testing.T) {
	for array, text := range map[string]string{"amino.npy": "amino.tns", "amino.mat": "amino.tns", "nyc-taxi.mat": "nyc-taxi.tns.gz"} {
		r := mustRead(t, realData(t, array), options.Options{}, 100_000)
		// amino.tns is rounded to decimals: scipy.io.loadmat also finds amino.mat 2⁻⁴³ away from it.
		want := map[string]float64{"amino.mat": 0x1p-43}[array]
		if got := floats.Distance(r.cells(r.Shape), textCells(realData(t, text), r.Shape), math.Inf(1)); got != want {
			t.Errorf("%s differs from %s by up to %g, want %g", array, text, got, want)
		}
	}
}

func TestRealMissingCells(t *testing.T) {
	r := mustRead(t, realData(t, "il2.npy"), options.Options{}, 0)
	if missing := floats.Count(math.IsNaN, r.cells(r.Shape)); missing != 192 || !slices.Equal(r.Shape, []int{13, 4, 12, 8}) {
		t.Errorf("%d missing cells in the shape %v", missing, r.Shape)
	}
}

func TestMatlabsOwnFilesAgreeWithSciPy(t *testing.T) {
	python := os.Getenv("MESHNTF_PYTHON")
	if python == "" {
		t.Skip("MESHNTF_PYTHON is not set")
	}
	command := exec.CommandContext(t.Context(), python, "testdata/scipy_samples.py", t.TempDir())
	command.Stderr = t.Output()
	lines := slices.Collect(strings.Lines(string(must(command.Output()))))
	if t.Logf("%d arrays", len(lines)); len(lines) == 0 {
		t.Skip("this SciPy comes without its test data")
	}
	for _, line := range lines {
		words := strings.Split(strings.TrimSpace(line), "\t")
		got, want := mustRead(t, words[0], options.Options{Variable: words[1]}, 64), mustRead(t, words[2], options.Options{}, 0)
		if !slices.Equal(got.Shape, want.Shape) || !floats.Same(got.cells(got.Shape), want.cells(want.Shape)) {
			t.Errorf("%s: %s differs", words[0], words[1])
		}
	}
}
