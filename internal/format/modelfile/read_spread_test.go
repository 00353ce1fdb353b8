package modelfile_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

const spreadLength = 1_100_000

// writeSpread writes a model whose second mode has a few of many rows, one of them zero, and returns its file.
func writeSpread(t *testing.T, last float64) string {
	m := model.Model{
		Weights: []float64{2, 1, 1}, IndexBase: 1,
		Factors: []*mat.Dense{mat.NewDense(1, 3, []float64{1, 2, 3}), mat.NewDense(5, 3, []float64{1, 0, 2, 0, 0, 3, 0, 0, 0, 4, 0, 0, 5, 6, last})},
	}
	stream := m.Stream()
	stream.Modes[1].Spread = &model.Spread{Length: spreadLength, Indices: []uint32{3, 4, 900, 70_000, 1_000_000}}
	dir := t.TempDir()
	fixture.Must(t, modelfile.WriteFrom(t.Context(), dir, stream, modelfile.Headerless, nil))
	return filepath.Join(dir, modelfile.ArchiveName)
}

// recompressed returns an archive with every member deflated in one piece, as NumPy does it.
func recompressed(t *testing.T, path string) string {
	from := must(zip.OpenReader(path))
	defer from.Close()
	var out bytes.Buffer
	to := zip.NewWriter(&out)
	fixture.Must(t, errors.Join(to.AddFS(from), to.Close()))
	return fixture.Write(t, "again.npz", out.String())
}

func TestOnlyTheRowsInUseAreRead(t *testing.T) {
	written := writeSpread(t, 7)
	whole := must(modelfile.Read(t.Context(), written))
	for _, path := range []string{written, recompressed(t, written)} {
		m, _, err := modelfile.ReadRowsInUse(t.Context(), path)
		fixture.Must(t, err)
		if len(m.Spreads) != 1 || !slices.Equal(m.Spreads[1].Indices, []uint32{1, 3, 4, 70_000, 1_000_000}) || !slices.Equal(m.Shape(), whole.Shape()) {
			t.Fatalf("%s: the shape is %v, and the second mode holds %v", path, m.Shape(), m.Spreads[1])
		}
		if !mat.Equal(m.Gather(1, spreadLength, func(i int) int { return i }), whole.Factors[1]) {
			t.Errorf("%s: the rows differ", path)
		}
		if modelfile.Checksum(m) != modelfile.Checksum(whole) {
			t.Errorf("%s: the checksum depends on which rows are held", path)
		}
	}
}

func TestADamagedSpreadFactorIsRefused(t *testing.T) {
	path := writeSpread(t, 7)
	archive := must(zip.OpenReader(path))
	defer archive.Close()
	member := archive.File[slices.IndexFunc(archive.File, func(f *zip.File) bool { return f.Name == "mode2.npy" })]
	start := int(must(member.DataOffset()))
	for _, at := range []int{start + 200, start + int(member.CompressedSize64)/2} {
		data := must(os.ReadFile(path))
		data[at] ^= 0x55
		_, _, err := modelfile.ReadRowsInUse(t.Context(), fixture.Write(t, "damaged.npz", string(data)))
		if !errors.Is(err, fault.ErrInvalid) {
			t.Errorf("byte %d: got %v", at, err)
		}
	}
	_, _, err := modelfile.ReadRowsInUse(t.Context(), writeSpread(t, math.Inf(1)))
	if err == nil || !strings.Contains(err.Error(), "finite") {
		t.Errorf("got %v for an infinite value", err)
	}
}
