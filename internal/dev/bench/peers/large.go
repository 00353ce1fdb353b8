package main

import (
	"encoding/binary"
	"io"
	"math"
	"math/rand/v2"
	"os"

	"github.com/meshntf/meshntf/internal/model/synth"
)

// cells calls emit for each cell of a sparse tensor, with indices from 0, and stops at its first error.
type cells func(emit func(index []int, value float64) error) error

// writeGenTen writes count cells in GenTen's binary format, which is far quicker to write and to read than text.
func (b *bench) writeGenTen(shape []int, count int64, each cells) (path string) {
	const indexBits, valueBits = 32, 64
	order := binary.LittleEndian
	header := order.AppendUint32([]byte("sptn"), uint32(len(shape)))
	header = order.AppendUint32(header, valueBits)
	for _, length := range shape {
		header = order.AppendUint64(header, uint64(length))
	}
	for range shape {
		header = order.AppendUint64(header, indexBits)
	}
	header = order.AppendUint64(header, uint64(count))
	return b.write("large.bin", func(file io.Writer) error {
		_, _ = file.Write(header) // the store reports a failure
		var record []byte
		return each(func(index []int, value float64) error {
			record = record[:0]
			for _, row := range index {
				record = order.AppendUint32(record, uint32(row))
			}
			record = order.AppendUint64(record, math.Float64bits(value))
			_, err := file.Write(record)
			return err
		})
	})
}

func plantedCells(c synth.Config) cells {
	return func(emit func([]int, float64) error) error { return synth.Sparse(c, emit) }
}

// uniformCells has no structure and may repeat a cell, but is far quicker to draw than plantedCells.
func uniformCells(shape []int, count int64) cells {
	return func(emit func([]int, float64) error) error {
		rng := rand.New(rand.NewPCG(1, 2))
		index := make([]int, len(shape))
		for range count {
			for mode, length := range shape {
				index[mode] = rng.IntN(length)
			}
			if err := emit(index, 1-rng.Float64()); err != nil {
				return err
			}
		}
		return nil
	}
}

// streaming fits a tensor of four times the cache.
func (b *bench) streaming() { b.beyondCache(size[int64](b, 8e7, 8e3), 3) }

// billion fits one of fifty times the cache. It needs about 45 GB in the temporary folder.
func (b *bench) billion() { b.beyondCache(size[int64](b, 1e9, 1e4), 2) }

func (b *bench) beyondCache(nonzeros int64, iterations int) {
	const cache = "400MB"
	rows := size(b, 100_000, 100)
	shape := []int{rows, rows, rows}
	path := b.writeGenTen(shape, nonzeros, uniformCells(shape, nonzeros))
	f := b.launchFit(b.job(path, sparseRank, "--cache", cache, "--max-iterations", iterations), 1)
	b.record("%d nonzeros, %d rows a mode, --cache %s, %d iterations: %.0f s in all, %.0f s of it iterating, peak memory %.2f GB",
		nonzeros, rows, cache, f.Iterations, f.seconds, f.iterating(), f.peakBytes/1e9)
	b.check(os.Remove(path))
}
