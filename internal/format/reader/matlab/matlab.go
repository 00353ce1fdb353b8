// Package matlab finds tensors in level 5 MAT-files: numeric and sparse arrays, and the tensor and
// sptensor objects of the Tensor Toolbox.
package matlab

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// The names, in a description, of what a MAT-file may hold.
const (
	DenseFormat  = "MATLAB array"
	SparseFormat = "MATLAB sparse array"
)

const (
	headerBytes = 128
	resave      = "load it in MATLAB or Octave and write it again with save('new.mat', 'X', '-v7')"
)

// Detect reports whether head starts a MAT-file of level 5 or version 7.3.
func Detect(head []byte) bool {
	return len(head) >= headerBytes && slices.Contains([]string{"\x00\x01IM", "\x01\x00MI", "\x00\x02IM", "\x02\x00MI"}, string(head[124:headerBytes]))
}

// Refusal explains a file that is named .mat but which Detect does not accept.
func Refusal(head []byte) error {
	switch {
	case bytes.HasPrefix(head, []byte("\x89HDF")):
		return errors.New("this is an HDF5 file; " + resave)
	case bytes.IndexByte(head[:min(len(head), 4)], 0) >= 0:
		return errors.New("this is a level 4 MAT-file; " + resave)
	}
	return errors.New("the MAT-file's header is cut short or damaged")
}

type file struct {
	source *packed.Source
	order  binary.ByteOrder
}

func open(src *packed.Source, head []byte) (file, error) {
	f := file{src, binary.LittleEndian}
	if head[126] == 'M' {
		f.order = binary.BigEndian
	}
	if f.order.Uint16(head[124:]) != 0x0100 {
		return f, errors.New("this is a version 7.3 MAT-file, which is HDF5; " + resave + ", or save a larger array as .npy")
	}
	return f, nil
}

// Layout locates the tensor in a file that starts with head, which Detect accepts. The wanted name
// may be empty, a variable, or a path into structs such as "study.data".
func Layout(ctx context.Context, src *packed.Source, head []byte, wanted packed.Wanted) (*packed.Layout, error) {
	f, err := open(src, head)
	if err != nil {
		return nil, err
	}
	variables, regions, err := f.list(ctx)
	if err == nil && wanted.Name == "" {
		wanted.Name, err = f.chooseInner(ctx, variables, regions, wanted)
	}
	if err != nil {
		return nil, err
	}
	path := strings.Split(wanted.Name, ".")
	chosen, err := packed.Choose(variables, packed.Wanted{Name: path[0], Except: wanted.Except})
	if err != nil {
		return nil, err
	}
	s, a, err := f.enter(ctx, regions[chosen])
	if err != nil {
		return nil, err
	}
	defer s.stream.Close()
	for _, field := range path[1:] {
		a, err = s.descend(a, field)
		if err != nil {
			return nil, err
		}
	}
	l, err := s.layout(a)
	if err != nil {
		return nil, fmt.Errorf("variable %s: %w", a.name, err)
	}
	l.Base = 1
	l.Notes = slices.Insert(l.Notes, 0, packed.ChoiceNote(a.name, len(variables)))
	return l, nil
}

// vectorFitness is that of a vector, which is seldom the data.
var vectorFitness = packed.Fitness([]int{1, 2})

// chooseInner looks into objects and structs if no variable is itself a matrix or a tensor. It may return "".
func (f file) chooseInner(ctx context.Context, variables []packed.Variable, regions []packed.Region, wanted packed.Wanted) (string, error) {
	if slices.ContainsFunc(variables, func(v packed.Variable) bool { return v.Fitness > vectorFitness && v.Name != wanted.Except }) {
		return "", nil
	}
	inner, err := f.inner(ctx, regions)
	if err != nil || len(inner) == 0 {
		return "", err
	}
	chosen, err := packed.Choose(inner, wanted)
	return inner[chosen].Name, err
}

// list reads the header of each variable.
func (f file) list(ctx context.Context) (variables []packed.Variable, regions []packed.Region, err error) {
	at, err := f.source.OpenAt(ctx)
	if err != nil {
		return nil, nil, err
	}
	defer at.Close()
	var tag [8]byte
	for offset := int64(headerBytes); offset < f.source.Size; {
		n, err := at.ReadAt(tag[:], offset)
		if n < len(tag) {
			return nil, nil, err
		}
		size := int64(f.order.Uint32(tag[4:]))
		region := packed.Region{Offset: offset, Length: 8 + size}
		if f.order.Uint32(tag[:]) == typeCompressed {
			region = packed.Region{Offset: offset + 8, Length: size, Codec: packed.Zlib}
		}
		s, a, err := f.enter(ctx, region)
		if err != nil {
			return nil, nil, err
		}
		s.stream.Close()
		if a.name != "" { // MATLAB keeps the state of objects in an array without a name
			variables = append(variables, packed.Variable{Name: a.name, What: a.String(), Fitness: a.fitness()})
			regions = append(regions, region)
		}
		offset += 8 + size
	}
	return variables, regions, nil
}

// enter opens a variable and reads its header. The caller closes the scanner's stream.
func (f file) enter(ctx context.Context, region packed.Region) (*scanner, *array, error) {
	stream, err := f.source.Open(ctx, region)
	if err != nil {
		return nil, nil, err
	}
	s := &scanner{stream: stream, region: region, order: f.order}
	a, err := s.array()
	if err != nil {
		stream.Close()
		return nil, nil, err
	}
	return s, a, nil
}

func (s *scanner) descend(a *array, name string) (found *array, err error) {
	if !slices.Contains(a.fields, name) {
		return nil, fault.Errorf("{Options.Variable}: %s (%v) has no field %s among %q", a.name, a, name, a.fields)
	}
	err = s.eachField(a, func(field *array) (bool, error) {
		found = field
		return field.name == name, nil
	})
	if err != nil {
		return nil, err
	}
	found.name = a.name + "." + name
	return found, nil
}
