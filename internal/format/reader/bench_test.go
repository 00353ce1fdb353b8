package reader

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/meshntf/meshntf/internal/format/input"
)

// BenchmarkRead describes and reads a file of 20 MB of text, and one ten times as long. The rate counts uncompressed bytes.
func BenchmarkRead(b *testing.B) {
	counts := func(out []byte, r *rand.Rand) []byte {
		return fmt.Appendf(out, "%d %d %d %d\n", 1+r.IntN(100_000), 1+r.IntN(5000), 1+r.IntN(365), 1+r.IntN(50))
	}
	for _, format := range []struct {
		name, file, header string
		row                func([]byte, *rand.Rand) []byte
	}{
		{"tns-counts", "x.tns", "", counts},
		{"tns-gzip", "x.tns.gz", "", counts},
		{"tns-17-digits", "x.tns", "", func(out []byte, r *rand.Rand) []byte {
			return fmt.Appendf(out, "%d %d %d %.17g\n", 1+r.IntN(100_000), 1+r.IntN(5000), 1+r.IntN(365), r.Float64())
		}},
		{"csv", "x.csv", "user,item,day,clicks\n", func(out []byte, r *rand.Rand) []byte {
			return fmt.Appendf(out, "user%d,item%d,2024-%02d-%02d,%d\n", r.IntN(1_000_000), r.IntN(5000), 1+r.IntN(12), 1+r.IntN(28), r.IntN(50))
		}},
		{"csv-quoted", "x.csv", "user,item,amount\n", func(out []byte, r *rand.Rand) []byte {
			return fmt.Appendf(out, "\"Doe, %d\",\"item %d\",\"%.2f\"\n", r.IntN(1_000_000), r.IntN(5000), 100*r.Float64())
		}},
	} {
		for _, times := range []int{1, 10} {
			b.Run(fmt.Sprintf("%s/%dx", format.name, times), func(b *testing.B) {
				data, random := []byte(format.header), rand.New(rand.NewPCG(1, 2))
				for len(data) < times*20e6 {
					data = format.row(data, random)
				}
				b.SetBytes(int64(len(data)))
				content := string(data)
				if format.file == "x.tns.gz" {
					content = gzipped(b, content)
				}
				benchmarkFile(b, write(b, format.file, content))
			})
		}
	}
}

func benchmarkFile(b *testing.B, path string) {
	b.Helper()
	b.ReportAllocs()
	for b.Loop() {
		d, splits, err := Describe(b.Context(), []string{path}, none)
		for i := 0; err == nil && i < len(splits); i++ {
			err = Read(b.Context(), d, splits[i], input.Limits{}, func(*input.Chunk) error { return nil })
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}
