package main

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"math"
	"math/rand/v2"
	"os"

	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/internal/storage/store"
)

// cells calls emit for each cell of a sparse tensor, with indices from 0, and stops at its first error.
type cells func(emit func(index []int, value float64) error) error

// writeGenTen writes count cells in GenTen's binary format, which is far quicker to write and to read than text.
func writeGenTen(ctx context.Context, path string, shape []int, count int64, each cells) error {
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
	return store.Write(ctx, path, store.Scratch, func(w io.Writer) error {
		file := bufio.NewWriterSize(w, 1<<20)
		_, _ = file.Write(header) // Flush reports a failure
		var record []byte
		err := each(func(index []int, value float64) error {
			record = record[:0]
			for _, row := range index {
				record = order.AppendUint32(record, uint32(row))
			}
			record = order.AppendUint64(record, math.Float64bits(value))
			_, err := file.Write(record)
			return err
		})
		if err != nil {
			return err
		}
		return file.Flush()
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
func (b *bench) streaming(ctx context.Context) error {
	return b.beyondCache(ctx, size[int64](b, 8e7, 8e3), 3)
}

// billion fits one of fifty times the cache. It needs about 45 GB in the temporary folder.
func (b *bench) billion(ctx context.Context) error {
	return b.beyondCache(ctx, size[int64](b, 1e9, 1e4), 2)
}

func (b *bench) beyondCache(ctx context.Context, nonzeros int64, iterations int) error {
	const cache = "400MB"
	path := b.path("large.bin")
	rows := size(b, 100_000, 100)
	shape := []int{rows, rows, rows}
	if err := writeGenTen(ctx, path, shape, nonzeros, uniformCells(shape, nonzeros)); err != nil {
		return err
	}
	f, err := b.launchFit(ctx, job{path, sparseRank, b.threads, []any{"--cache", cache, "--max-iterations", iterations}}, 1)
	if err != nil {
		return err
	}
	b.record("%d nonzeros, %d rows a mode, --cache %s, %d iterations: %.0f s in all, %.0f s of it iterating, peak memory %.2f GB",
		nonzeros, rows, cache, f.Iterations, f.seconds, f.Timings.IterateSeconds, f.peakBytes/1e9)
	return os.Remove(path)
}
