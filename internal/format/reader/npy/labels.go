package npy

import (
	"context"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

// Labels reads a vector of numbers or text. It returns nil if the archive has no such array.
func (a *Archive) Labels(ctx context.Context, name string) ([]string, error) {
	array := a.Get(name)
	t := array.element()
	switch {
	case !a.Has(name):
		return nil, nil
	case !packed.IsVector(array.Shape) || packed.Cells(array.Shape) == 0:
		return nil, fmt.Errorf("%s has the shape (%s), but labels are a vector", name, mesh.Format(array.Shape))
	case t.Real():
		return loadReal(ctx, a, name, packed.ReadLabels)
	}
	labels, err := a.Strings(ctx, name)
	if err == nil && !utf8.ValidString(strings.Join(labels, " ")) {
		err = fmt.Errorf("the bytes of %s are not UTF-8; save them as str", name)
	}
	return labels, err
}

// Labels reads a .npy file that is a vector of numbers or text.
func Labels(ctx context.Context, src *packed.Source, codec packed.Codec) ([]string, error) {
	const name = "the array"
	only, err := arrayAt(ctx, src, src.Whole(codec))
	if err != nil {
		return nil, err
	}
	a := &Archive{source: src, arrays: []Array{only}, byName: map[string]int{name: 0}}
	return a.Labels(ctx, name)
}
