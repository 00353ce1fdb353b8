package binary_test

import (
	"bytes"
	"compress/gzip"
	"context"
	stdbinary "encoding/binary"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/binary"
	"github.com/meshntf/meshntf/internal/format/reader/columns"
	"github.com/meshntf/meshntf/internal/format/reader/npy"
	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/tensorio/options"
)

var little, big = stdbinary.LittleEndian, stdbinary.BigEndian

// sampleShape and sampleValues are TENSOR of testdata/generate.py, the last index fastest.
var sampleShape = []int{2, 3, 4}

func sampleValues() []float64 {
	values := make([]float64, 24)
	for i := range values {
		if i%3 != 0 {
			values[i] = float64(i)
		}
	}
	return values
}

func sampleEntries() (indices [3][]int, values []float64) {
	for i, v := range sampleValues() {
		if v != 0 {
			indices = [3][]int{append(indices[0], i/12), append(indices[1], i/4%3), append(indices[2], i%4)}
			values = append(values, v)
		}
	}
	return indices, values
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func sample(name string) []byte { return must(os.ReadFile(filepath.Join("testdata", name))) }

func save(t testing.TB, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	must(w.Write(data))
	must(0, w.Close())
	return out.Bytes()
}

func zstded(data []byte) []byte { return must(zstd.NewWriter(nil)).EncodeAll(data, nil) }

func npyFile(shape []int, fortran bool, values []float64) []byte {
	return packed.AppendFloats(npy.Header{Descr: "<f8", Shape: shape, Fortran: fortran}.Append(nil), values)
}

func appendAs[T uint16 | uint32 | uint64 | int32 | float32 | float64, From int | float64](dst []byte, order stdbinary.ByteOrder, numbers ...From) []byte {
	for _, n := range numbers {
		dst = must(stdbinary.Append(dst, order, T(n)))
	}
	return dst
}

func splattFile[Index uint32 | uint64, Value float32 | float64](order stdbinary.ByteOrder, shape []int, indices [3][]int, values []float64) []byte {
	data := appendAs[uint64](make([]byte, 4), order, stdbinary.Size(Index(0)), stdbinary.Size(Value(0)))
	data = appendAs[Index](data, order, slices.Concat([]int{len(shape)}, shape, []int{len(values)}, indices[0], indices[1], indices[2])...)
	return appendAs[Value](data, order, values...)
}

func gentenSparseFile() []byte {
	indices, values := sampleEntries()
	data := appendAs[uint64](appendAs[uint32]([]byte("sptn"), little, 3, 32), little, 2, 3, 4, 16, 32, 64, len(values))
	for i, v := range values {
		data = appendAs[uint32](appendAs[uint16](data, little, indices[0][i]), little, indices[1][i])
		data = appendAs[float32](appendAs[uint64](data, little, indices[2][i]), little, v)
	}
	return data
}

func firstFastest() (values []float64) {
	for i := range 24 {
		values = append(values, sampleValues()[i%2*12+i/2%3*4+i/6])
	}
	return values
}

func gentenDenseFile() []byte {
	header := appendAs[uint64](appendAs[uint32]([]byte("dntn"), little, 3, 64), little, 2, 3, 4, 24)
	return appendAs[float64](header, little, firstFastest()...)
}

// bigEndianMatlabFile has a double array X stored as uint16, which SciPy does not write.
func bigEndianMatlabFile() []byte {
	body := appendAs[uint32](nil, big, 6, 8, 6, 0, 5, 12, 2, 3, 4, 0, 1<<16|1, int('X')<<24, 4, 48)
	body = appendAs[uint16](body, big, firstFastest()...)
	return append(appendAs[uint32]([]byte(strings.Repeat(" ", 124)+"\x01\x00MI"), big, 14, len(body)), body...)
}

// builtSamples are the sample tensor in the forms that no Python package writes.
func builtSamples() map[string][]byte {
	indices, values := sampleEntries()
	return map[string][]byte{
		"c.npy.gz": gzipped(sample("c.npy")), "fortran.npy.zst": zstded(sample("fortran.npy")),
		"narrow.bin":   splattFile[uint32, float32](little, sampleShape, indices, values),
		"wide.bin":     splattFile[uint64, float64](big, sampleShape, indices, values),
		"mixed.bin.gz": gzipped(splattFile[uint32, float64](little, sampleShape, indices, values)),
		"sparse.sptn":  gentenSparseFile(), "dense.dntn": gentenDenseFile(), "narrow.mat": bigEndianMatlabFile(),
	}
}

// result is all that was read from some files.
type result struct {
	*input.Description
	splits []input.Split
	chunks []*input.Chunk
}

func read(pattern string, opts options.Options, splitBytes int64, lim input.Limits) (*result, error) {
	ctx := context.Background()
	d, splits, err := binary.Describe(ctx, must(store.Glob(ctx, pattern)), columns.Request{Options: opts}, splitBytes)
	if err != nil {
		return nil, err
	}
	r := &result{splits: splits}
	must(0, json.Unmarshal(must(json.Marshal(d)), &r.Description)) // as it reaches a worker
	for _, split := range splits {
		err := binary.Read(ctx, r.Description, split, lim, func(c *input.Chunk) error {
			r.chunks = append(r.chunks, c)
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return r, nil
}

func mustRead(t *testing.T, pattern string, opts options.Options, splitBytes int64) *result {
	t.Helper()
	r, err := read(pattern, opts, splitBytes, input.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// cells sums the entries into an array whose last index is fastest. Labels are taken as indices.
func (r *result) cells(shape []int) []float64 {
	cells := make([]float64, packed.Cells(shape))
	for _, c := range r.chunks {
		for i, v := range c.Values {
			position, rest := 0, int(c.FirstCell)+i
			for mode, length := range shape {
				switch {
				case r.Labelled:
					position = position*length + must(strconv.Atoi(c.Labels[mode][c.Index[mode][i]]))
				case !r.Dense:
					position = position*length + int(c.Index[mode][i]) - r.Base
				case r.FirstFastest:
					position, rest = position*length+rest%length, rest/length
				default:
					position = rest
				}
			}
			cells[position] += v
		}
	}
	return cells
}

func wantRefusal(t *testing.T, err error, words string) {
	t.Helper()
	if !errors.Is(err, fault.ErrInvalid) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want bad input that mentions %q", err, words)
	}
}
