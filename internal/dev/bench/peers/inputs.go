package main

import (
	"compress/gzip"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/tensorio"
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

// write makes a scratch file, and returns its path.
func (b *bench) write(name string, fill func(io.Writer) error) string {
	b.check(store.Write(b.ctx, b.path(name), store.Scratch, fill))
	return b.path(name)
}

// generate does so for a planted tensor.
func (b *bench) generate(name string, data synth.Config) string {
	_, err := synth.Write(b.ctx, data, b.path(name))
	b.check(err)
	return b.path(name)
}

func (b *bench) read(path string) *ntf.Tensor {
	data, err := tensorio.Read(b.ctx, tensorio.Options{}, path)
	b.check(err)
	return data.Tensor
}

// zippedFile returns a real tensor as it is kept.
func (b *bench) zippedFile(name string) string {
	if b.tiny {
		return b.sparseFile(name)
	}
	return filepath.Join(b.data, name+".tns.gz")
}

// sparseFile returns an uncompressed .tns file, which is what SPLATT reads.
func (b *bench) sparseFile(name string) string {
	plain := name + ".tns"
	if _, err := os.Stat(b.path(plain)); err == nil {
		return b.path(plain)
	}
	if name == verySparse || b.tiny {
		return b.generate(plain, synth.Config{
			Shape:    size(b, []int{500_000, 200_000, 50_000}, []int{60, 50, 40}),
			Nonzeros: size[int64](b, 10_000_000, 30_000),
			Rank:     sparseRank, NoiseVariance: noiseVariance, Skew: 3, Seed: 1,
		})
	}
	file, err := os.Open(b.zippedFile(name))
	b.check(err)
	defer file.Close()
	text, err := gzip.NewReader(file)
	b.check(err)
	return b.write(plain, func(w io.Writer) error {
		_, err := io.Copy(w, text)
		return err
	})
}

// countsFile returns an uncompressed .tns file of whole, positive numbers.
func (b *bench) countsFile(name string) string {
	switch {
	case b.tiny:
		return b.write("counts.tns", writeTinyCounts)
	case name == enronDay:
		return filepath.Join(b.data, name+".tns")
	}
	return b.sparseFile(name)
}

func writeTinyCounts(w io.Writer) error {
	const edge, entries = 20, 4000
	random := rand.New(rand.NewPCG(1, 1))
	draw := func() int { return 1 + random.IntN(edge) }
	for range entries {
		fmt.Fprintln(w, draw(), draw(), draw(), draw())
	}
	return nil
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
