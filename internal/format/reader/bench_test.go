package reader

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/tensorio/options"
)

// BenchmarkRead describes and reads a file of 20 MB of text, and one ten times as long. The rate counts uncompressed bytes.
func BenchmarkRead(b *testing.B) {
	counts := func(out []byte, r *rand.Rand) []byte {
		return fmt.Appendf(out, "%d %d %d %d\n", 1+r.IntN(100_000), 1+r.IntN(5000), 1+r.IntN(365), 1+r.IntN(50))
	}
	trips := func(layout string) func([]byte, *rand.Rand) []byte {
		return func(out []byte, r *rand.Rand) []byte {
			start := time.Unix(1_700_000_000+r.Int64N(30_000_000), 0).UTC()
			return fmt.Appendf(out, "station%d,station%d,%s,%d\n", r.IntN(500), r.IntN(500), start.Format(layout), r.IntN(50))
		}
	}
	const tripsHeader = "from,to,start,km\n"
	binned := choosing("from,start:date,start:hour", "km")
	zoned := binned
	zoned.TimeZone = "America/New_York"
	byFormat := map[string]options.Options{
		"trips-plain": choosing("from,to", "km"), "trips-binned": binned, "trips-binned-zone": zoned, "trips-binned-us": binned, "wide": wide,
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
		{"trips-plain", "x.csv", tripsHeader, trips(time.DateTime)},
		{"trips-binned", "x.csv", tripsHeader, trips(time.DateTime)},
		{"trips-binned-zone", "x.csv", tripsHeader, trips(time.RFC3339)},
		{"trips-binned-us", "x.csv", tripsHeader, trips("1/2/2006 15:04")},
		{"wide", "x.csv", "gene,a,b,c,d,e\n", func(out []byte, r *rand.Rand) []byte {
			return fmt.Appendf(out, "gene%d,%d,%d,%d,%d,%d\n", r.Int32(), r.IntN(500), r.IntN(500), r.IntN(500), r.IntN(500), r.IntN(500))
		}},
		{"jsonl", "x.jsonl", "", func(out []byte, r *rand.Rand) []byte {
			return fmt.Appendf(out, `{"user":"user%d","item":"item%d","clicks":%d}`+"\n", r.IntN(1_000_000), r.IntN(5000), r.IntN(50))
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
				benchmarkFile(b, write(b, format.file, content), byFormat[format.name])
			})
		}
	}
}

func benchmarkFile(b *testing.B, path string, opts options.Options) {
	b.Helper()
	b.ReportAllocs()
	for b.Loop() {
		d, splits, err := Describe(b.Context(), []string{path}, opts)
		for i := 0; err == nil && i < len(splits); i++ {
			err = Read(b.Context(), d, splits[i], input.Limits{}, func(*input.Chunk) error { return nil })
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}
