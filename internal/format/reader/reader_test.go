package reader

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/tensorio/options"
)

func TestAsPeopleSaveThem(t *testing.T) {
	encode := func(e encoding.Encoding, s string) string {
		encoded, err := e.NewEncoder().String(s)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for _, clean := range []sample{
		{name: "x.tns", content: "# Zürich\n1 2 1.5\n3 4 2\n", want: "1 2=1.5; 3 4=2"},
		{name: "x.csv", content: "u,i,n\nZürich,€,1.5\nb,c,2\n", want: "Zürich €=1.5; b c=2"},
	} {
		s := clean.content
		var samples []sample
		for _, content := range []string{
			"\ufeff" + s,
			encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), s),
			encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM), s),
			encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), s),
			encode(charmap.Windows1252, s),
			strings.ReplaceAll(s, "\n", "\r\n"),
			strings.ReplaceAll(s, "\n", "\r\r\n"),
			strings.ReplaceAll(s, "\n", "\r"),
			strings.ReplaceAll(s, "\n", " \n \n"),
			strings.NewReplacer(",", ";", ".", ",").Replace(s),
			strings.TrimSpace(s),
			"Monthly figures\n\n" + s,
		} {
			samples = append(samples,
				sample{strings.ToUpper(clean.name), content, none, clean.want},
				sample{clean.name + ".gz", gzipped(t, content[:5]) + gzipped(t, content[5:]), none, clean.want},
				sample{clean.name + ".ZST", zstandard(t, content), none, clean.want})
		}
		checkReads(t, samples)
	}
}

// long returns a tensor of several blocks.
func long() string {
	var out strings.Builder
	for i := range 400_000 {
		fmt.Fprintf(&out, "%d %d %d\n", i+1, i%97+1, i)
	}
	return out.String()
}

func TestChunksComeInOrder(t *testing.T) {
	content := long()
	for _, stored := range []string{content, gzipped(t, content), zstandard(t, content)} {
		d, splits, err := describeSplits(t.Context(), []string{write(t, "x.tns", stored)}, none, 5<<20)
		if err != nil {
			t.Fatal(err)
		}
		entries, bytes := 0, int64(0)
		for _, split := range splits {
			err = errors.Join(err, Read(t.Context(), d, split, input.Limits{Threads: 3}, func(c *input.Chunk) error {
				for i, value := range c.Values {
					if entries++; int(c.Index[0][i]) != entries || int(value) != entries-1 {
						return fmt.Errorf("entry %d has the value %v", entries, value)
					}
				}
				bytes += c.Bytes
				return nil
			}))
		}
		// Progress is approximate: it leaves out a compressor's trailer at most.
		if err != nil || entries != 400_000 || bytes > int64(len(stored)) || bytes < int64(len(stored))-16 {
			t.Errorf("%d entries, %d of %d bytes, %v", entries, bytes, len(stored), err)
		}
	}
}

func TestDamageLateInAFile(t *testing.T) {
	content := long()
	packed, squeezed := gzipped(t, content), zstandard(t, content)
	for _, s := range []sample{
		{content: packed[:len(packed)-3], want: "gzip data is truncated"},
		{content: packed[:len(packed)/2], want: "gzip data is truncated"},
		{content: packed[:5], want: "gzip data is truncated"},
		{content: squeezed[:len(squeezed)-9], want: "zstd data is truncated"},
		{content: gzipped(t, content+"1 1 x\n"), want: "x.tns:400001:"},
		{content: content + "1 1 x\n", want: "x.tns:400001:"},
		{content: content + strings.Repeat("1", text.MaxLine+1), want: "x.tns:400001: the line is longer"},
	} {
		d, splits, err := describeSplits(t.Context(), []string{write(t, "x.tns", s.content)}, none, 4<<20)
		for i := 0; err == nil && i < len(splits); i++ {
			err = Read(t.Context(), d, splits[i], input.Limits{}, func(*input.Chunk) error { return nil })
		}
		if !isInvalid(err, s.want) {
			t.Errorf("got %v, want an error with %q", err, s.want)
		}
	}
}

// failing is a store whose reads break after 100 bytes.
type failing struct{ store.Backend }

func (f failing) OpenRange(ctx context.Context, path string, offset, _ int64) (io.ReadCloser, error) {
	r, err := f.Backend.OpenRange(ctx, path, offset, 100)
	return struct {
		io.Reader
		io.Closer
	}{io.MultiReader(r, iotest.ErrReader(io.ErrUnexpectedEOF)), r}, err
}

func TestFailuresThatAreNotTheInputs(t *testing.T) {
	content := long()
	for _, stored := range []string{content, gzipped(t, content), zstandard(t, content)} {
		path := write(t, "x.tns", stored)
		d, splits, err := Describe(t.Context(), []string{path}, none)
		if err != nil {
			t.Fatal(err)
		}
		check := func(ctx context.Context, want error, emit func() error) {
			t.Helper()
			err := Read(ctx, d, splits[0], input.Limits{}, func(*input.Chunk) error { return emit() })
			if err == nil || want != nil && !errors.Is(err, want) || errors.Is(err, fault.ErrInvalid) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
		check(t.Context(), io.ErrShortWrite, func() error { return io.ErrShortWrite })
		ctx, cancel := context.WithCancel(t.Context())
		check(ctx, context.Canceled, func() error { cancel(); return nil })
		unmount := store.Mount(path, failing{store.BackendFor(path)})
		check(t.Context(), io.ErrUnexpectedEOF, func() error { return nil })
		unmount()
		if stored == content {
			if err := os.Truncate(path, int64(strings.Index(content, "\n9 "))); err != nil {
				t.Fatal(err)
			}
			check(t.Context(), nil, func() error { return nil })
		}
	}
}

// fuzzSplits checks that a file is read or refused as bad input, and in the same way whatever the split size.
func fuzzSplits(f *testing.F, name string, opts options.Options, seeds ...string) {
	f.Helper()
	for _, seed := range seeds {
		f.Add([]byte(seed), uint8(9))
	}
	path := write(f, name, "")
	f.Fuzz(func(t *testing.T, data []byte, size uint8) {
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		_, whole, wholeErr := load(t, opts, DefaultSplitBytes, path)
		if wholeErr != nil && !errors.Is(wholeErr, fault.ErrInvalid) {
			t.Fatalf("not marked as bad input: %v", wholeErr)
		}
		_, parts, partsErr := load(t, opts, int64(size)+int64(len(data)/8), path)
		if whole != parts || fmt.Sprint(wholeErr) != fmt.Sprint(partsErr) {
			t.Fatalf("whole: %q, %v\nsplit: %q, %v", whole, wholeErr, parts, partsErr)
		}
	})
}

func FuzzTensorText(f *testing.F) {
	fuzzSplits(f, "x.tns", none, "# c\n1 2 3 1.5\r\n4 5 6 -2e3\n", "Title\n2\n3 3\n1 1 1,5\n", "sptensor indices-start-at-zero\n2\n2 2\n1\n0 1 nan\n",
		"tensor\n2\n1 2\n1\n2\n", "matrix\n2\n2 2\n1 2\n3 4\n", "\xff\xfe1\x00 \x002\x00 \x003\x00", gzipped(f, "1 1 1\n"))
}

func FuzzTable(f *testing.F) {
	fuzzSplits(f, "x.csv", none, "u,i,n\n\"a\nb\",c,1\nd,\"e\"\"\",2\n", "\ufeffTitle\n\nu;i;n\r\na;b;1.234,5\r\nTotal;;1\r\n",
		"1\t2\t3\r4\t5\t6\r", ",u,i,n\n0,\xe9,b,NA\n")
}
