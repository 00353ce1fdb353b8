package main

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader"
	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/tensorio/options"
)

const (
	namesState = "names-state"
	nycTaxi    = "nyc-taxi"
	enronDay   = "enron-day"
	verySparse = "very sparse"

	sparseRank    = 16
	noiseVariance = 0.01
)

func (b *bench) path(name string) string { return filepath.Join(b.scratch, name) }

// sparseFile returns an uncompressed .tns file, which is what SPLATT reads.
func (b *bench) sparseFile(ctx context.Context, name string) (string, error) {
	path := b.path(name + ".tns")
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	if name == verySparse || b.tiny {
		_, err := synth.Write(ctx, synth.Config{
			Shape:    size(b, []int{500_000, 200_000, 50_000}, []int{60, 50, 40}),
			Nonzeros: size[int64](b, 10_000_000, 30_000),
			Rank:     sparseRank, NoiseVariance: noiseVariance, Skew: 3, Seed: 1,
		}, path)
		return path, err
	}
	file, err := os.Open(filepath.Join(b.data, name+".tns.gz"))
	if err != nil {
		return "", err
	}
	defer file.Close()
	text, err := gzip.NewReader(file)
	if err != nil {
		return "", err
	}
	return path, store.Write(ctx, path, store.Scratch, func(w io.Writer) error {
		_, err := io.Copy(w, text)
		return err
	})
}

// countsFile returns an uncompressed .tns file of whole, positive numbers.
func (b *bench) countsFile(ctx context.Context, name string) (string, error) {
	if b.tiny {
		path := b.path("counts.tns")
		return path, store.Write(ctx, path, store.Scratch, writeTinyCounts)
	}
	if name == enronDay {
		return filepath.Join(b.data, name+".tns"), nil
	}
	return b.sparseFile(ctx, name)
}

func writeTinyCounts(w io.Writer) error {
	const edge, entries = 20, 4000
	random := rand.New(rand.NewPCG(1, 1))
	draw := func() int { return 1 + random.IntN(edge) }
	for range entries {
		if _, err := fmt.Fprintln(w, draw(), draw(), draw(), draw()); err != nil {
			return err
		}
	}
	return nil
}

// readEntries reads a sparse file whose indices count from 1.
func readEntries(ctx context.Context, path string) (shape []int, parts []block.Entries, err error) {
	description, splits, err := reader.Describe(ctx, []string{path}, options.Options{})
	if err != nil {
		return nil, nil, err
	}
	shape = make([]int, description.Order)
	keep := func(chunk *input.Chunk) error {
		for mode, index := range chunk.Index {
			for e, i := range index {
				if i == 0 {
					return errors.New(path + ": indices must count from 1")
				}
				shape[mode] = max(shape[mode], int(i))
				index[e] = i - 1
			}
		}
		parts = append(parts, block.Entries{Index: chunk.Index, Values: chunk.Values})
		return nil
	}
	for _, split := range splits {
		if err := reader.Read(ctx, description, split, input.Limits{}, keep); err != nil {
			return nil, nil, err
		}
	}
	return shape, parts, nil
}

func denseConfig(shape []int, rank int) synth.Config {
	return synth.Config{Shape: shape, Rank: rank, NoiseVariance: noiseVariance, Seed: 1}
}

func join(shape []int, separator string) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", separator)
}

func reversed(shape []int) []int {
	shape = slices.Clone(shape)
	slices.Reverse(shape)
	return shape
}

// firstFastest reorders the cells of a three-way array whose last index varies fastest.
func firstFastest(shape []int, values []float64) []float64 {
	out := make([]float64, 0, len(values))
	for k := range shape[2] {
		for j := range shape[1] {
			for i := range shape[0] {
				out = append(out, values[(i*shape[1]+j)*shape[2]+k])
			}
		}
	}
	return out
}
