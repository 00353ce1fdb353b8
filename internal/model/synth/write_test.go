package synth

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio"

	"github.com/meshntf/meshntf/internal/sys/fault"
)

func written(t *testing.T, c Config, name string) (data []byte, noiseLevel float64) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	noiseLevel, err := Write(t.Context(), c, path)
	if err != nil {
		t.Fatal(err)
	}
	if data, err = os.ReadFile(path); err != nil {
		t.Fatal(err)
	}
	return data, noiseLevel
}

// parseText returns all indices, counted from 0, and all values.
func parseText(t *testing.T, data []byte) (indices []int, values []float64) {
	t.Helper()
	for line := range strings.Lines(string(data)) {
		fields := strings.Fields(line)
		for i, field := range fields {
			v, err := strconv.ParseFloat(field, 64)
			switch {
			case err != nil:
				t.Fatal(err)
			case i < len(fields)-1:
				indices = append(indices, int(v)-1)
			default:
				values = append(values, v)
			}
		}
	}
	return indices, values
}

func TestWriteNumPy(t *testing.T) {
	c := Config{Shape: []int{81, 83, 85}, Rank: 2, NoiseVariance: 0.01} // more than one batch
	data, level := written(t, c, "x.npy")
	reader, err := npyio.NewReader(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	var got []float64
	if err := reader.Read(&got); err != nil {
		t.Fatal(err)
	}
	want, wantLevel := Dense(c)
	if header := reader.Header.Descr; !slices.Equal(header.Shape, c.Shape) || header.Fortran || (len(data)-8*len(want))%64 != 0 {
		t.Errorf("header %+v of %d bytes", header, len(data)-8*len(want))
	}
	if !slices.Equal(got, want) || level != wantLevel {
		t.Errorf("the file differs from Dense; noise levels %g and %g", level, wantLevel)
	}
}

func TestWriteDenseText(t *testing.T) {
	c := Config{Shape: []int{30, 40, 29}, Rank: 2, NoiseVariance: 0.01}
	data, _ := written(t, c, "x.tns")
	indices, values := parseText(t, data)
	if want, _ := Dense(c); !slices.Equal(values, want) {
		t.Error("the values differ from Dense")
	}
	want := make([]int, 3)
	for index := range slices.Chunk(indices, 3) {
		if !slices.Equal(index, want) {
			t.Fatalf("got cell %v, want %v", index, want)
		}
		advance(want, c.Shape)
	}
}

func TestWriteSparseText(t *testing.T) {
	c := Config{Shape: []int{300, 400, 50}, Rank: 2, NoiseVariance: 0.01, Nonzeros: 140000, Skew: 2} // more than one batch
	compressed, level := written(t, c, "x.tns.gz")
	reader, err := gzip.NewReader(bytes.NewReader(compressed))
	if err != nil {
		t.Fatal(err)
	}
	data, err := io.ReadAll(reader)
	if err != nil {
		t.Fatal(err)
	}
	var (
		wantIndices  []int
		wantValues   []float64
		noise, total float64
	)
	factors := Factors(c)
	err = Sparse(c, func(index []int, value float64) error {
		wantIndices, wantValues = append(wantIndices, index...), append(wantValues, value)
		noise += math.Pow(value-modelAt(factors, index), 2)
		total += value * value
		return nil
	})
	if indices, values := parseText(t, data); err != nil || !slices.Equal(indices, wantIndices) || !slices.Equal(values, wantValues) {
		t.Errorf("the file differs from Sparse; error %v", err)
	}
	if want := math.Sqrt(noise / total); math.Abs(level-want) > 1e-12 || want == 0 {
		t.Errorf("noise level %g, recomputed %g", level, want)
	}
}

func TestFailedWriteLeavesNoFile(t *testing.T) {
	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, want := range map[string]error{"x.npy": fault.ErrInvalid, "x.csv": fault.ErrInvalid, "x.tns": context.Canceled} {
		dir := t.TempDir()
		_, err := Write(canceled, Config{Shape: []int{3, 4}, Rank: 1, Nonzeros: 5}, filepath.Join(dir, name))
		if files, _ := os.ReadDir(dir); !errors.Is(err, want) || len(files) > 0 {
			t.Errorf("%s: got %v and files %v, want %v and none", name, err, files, want)
		}
	}
}
