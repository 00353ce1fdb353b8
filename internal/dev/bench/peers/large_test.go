package main

import (
	"testing"

	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/tensorio"
)

func TestBinaryFileHoldsTheCells(t *testing.T) {
	data := synth.Config{Shape: []int{30, 40, 50}, Rank: 2, Nonzeros: 500, Seed: 1}
	b := bench{scratch: t.TempDir(), ctx: t.Context()}
	var path string
	if err := b.attempt(func() { path = b.writeGenTen(data.Shape, data.Nonzeros, plantedCells(data)) }); err != nil {
		t.Fatal(err)
	}
	read, err := tensorio.Read(t.Context(), tensorio.Options{}, path)
	if err != nil {
		t.Fatal(err)
	}
	err = synth.Sparse(data, func(index []int, want float64) error {
		if got := read.Tensor.At(index...); got != want {
			t.Errorf("cell %v is %v, want %v", index, got, want)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
