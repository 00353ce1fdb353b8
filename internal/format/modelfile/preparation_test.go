package modelfile_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/meshntf/meshntf/internal/format/modelfile"
	"github.com/meshntf/meshntf/internal/format/reader/npy"
	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/model/prepare"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

func TestOnlyAPreparedModelHasVersion2(t *testing.T) {
	m := randomModel(1, 2, 3)
	plain := contents(write(t, m.Stream()), modelfile.ArchiveName)
	m.Preparation = &prepare.Record{Recipe: prepare.Recipe{Aggregate: "sum"}, Shape: []int{2, 3}}
	if !bytes.Equal(contents(write(t, m.Stream()), modelfile.ArchiveName), plain) {
		t.Error("a sum changes the file")
	}
	m.Preparation.Recipe = prepare.Recipe{Aggregate: "max", MaskScatter: 7.5, MaskVersion: 2, Transform: "sqrt", Center: []int{0}, Scale: []int{0, 1}}
	m.Preparation.Numbers = [][]float64{{-1, 0, 1}, {2, 3}, {4, 5, 6}}
	// The reader takes these members from a file of version 2 alone.
	got := must(modelfile.Read(t.Context(), write(t, m.Stream())))
	if !reflect.DeepEqual(got.Preparation, m.Preparation) {
		t.Errorf("got %+v", got.Preparation)
	}
}

// readVersion reads a model of shape 2×1 with one more member.
func readVersion(t *testing.T, version float64, name string, member []byte) (*model.Model, error) {
	path := filepath.Join(t.TempDir(), "m.npz")
	must(0, os.WriteFile(path, archive(map[string][]byte{name: member, "format_version": array([]float64{version})}), 0o600))
	return modelfile.Read(t.Context(), path)
}

func TestBadPreparations(t *testing.T) {
	for words, c := range map[string]struct {
		name   string
		member []byte
	}{
		"center2 must have the shape 2x1": {"center2", array([]float64{1, 2}, 2)},
		"a scale must be above 0":         {"scale1", array([]float64{1, 0}, 2, 1)},
		"not a single number":             {"mask_scatter", array([]float64{1, 2}, 2)},
		"not one that this meshntf knows": {"transform", append(npy.Header{Descr: "|S3"}.Append(nil), "exp"...)},
	} {
		_, err := readVersion(t, 2, c.name, c.member)
		if !errors.Is(err, fault.ErrInvalid) || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want bad input that mentions %q", err, words)
		}
		m, err := readVersion(t, 1, c.name, c.member)
		if err != nil || m.Preparation != nil {
			t.Errorf("a user's own member %s gives %v", c.name, err)
		}
	}
}

func FuzzReadPreparation(f *testing.F) {
	f.Add("center2", array([]float64{1, 2}, 2, 1))
	f.Add("scale1", array([]float64{1, 2}, 2, 1))
	f.Add("mask_scatter", array([]float64{5}))
	f.Add("transform", append(npy.Header{Descr: "|S4"}.Append(nil), "sqrt"...))
	f.Fuzz(func(t *testing.T, name string, member []byte) {
		m, err := readVersion(t, 2, name[:min(len(name), 100)], member)
		if err != nil {
			if !errors.Is(err, fault.ErrInvalid) {
				t.Errorf("not reported as bad input: %v", err)
			}
			return
		}
		var last []int
		for _, factor := range m.Factors {
			last = append(last, factor.RawMatrix().Rows-1)
		}
		m.Preparation.Converter().Restore(1, last) // which panics if a table does not fit the model
	})
}
