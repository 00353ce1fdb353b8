package main

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// meanSeconds repeats some work for about a second, after one call to warm up.
func (b *bench) meanSeconds(work func()) float64 {
	runtime.GC()
	work()
	start := time.Now()
	calls := 0
	for calls < 3 || time.Since(start) < size(b, time.Second, 10*time.Millisecond) {
		work()
		calls++
	}
	return time.Since(start).Seconds() / float64(calls)
}

// sweepSeconds times the MTTKRP of every mode in turn. As in a fit, a mode's factor counts as
// changed after its turn. Without sharing all do, so that no partial product serves twice.
func (b *bench) sweepSeconds(tensor *block.Block, rank int, sharing bool) float64 {
	var factors []block.Factor
	for _, planted := range synth.Factors(synth.Config{Shape: tensor.Shape, Rank: rank, Seed: 2}) {
		factors = append(factors, block.NewFactor(kernel.FromDense(planted)))
	}
	var memo block.Memo
	return b.meanSeconds(func() {
		for mode := range factors {
			tensor.MTTKRP(mode, factors, &memo, b.threads)
			for m := range factors {
				if m == mode || !sharing {
					factors[m] = block.NewFactor(factors[m].Matrix)
				}
			}
		}
	})
}

// sparseMTTKRP compares a sweep with the MTTKRP timer of SPLATT's unconstrained fit.
func (b *bench) sparseMTTKRP(ctx context.Context) error {
	for _, name := range []string{namesState, nycTaxi, verySparse} {
		path, err := b.sparseFile(ctx, name)
		if err != nil {
			return err
		}
		shape, parts, err := readEntries(ctx, path)
		if err != nil {
			return err
		}
		tensor := block.FromEntries(shape, parts, block.Options{Threads: b.threads})
		for _, rank := range []int{16, 32} {
			if err := b.sparseMTTKRPOn(ctx, name, path, tensor, rank); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *bench) sparseMTTKRPOn(ctx context.Context, name, path string, tensor *block.Block, rank int) error {
	work := fmt.Sprintf("%s, rank %d: MTTKRP of all modes", name, rank)
	sweep := func(c command, iterations int) (float64, error) {
		l, err := b.runSplatt(ctx, c.with("--iters", iterations, "--tol", 0, "--seed", 1, "--nowrite", "--verbose"))
		return l.mttkrpSum / float64(l.iterations), err
	}
	settings := b.splattCommands(b.splatt, path, rank,
		"--csf one", "--csf two", "--csf all", "--csf one --tile", "--csf two --tile", "--csf all --tile")
	splatt, err := least(work, settings, func(c command) (float64, error) { return sweep(c, pilotIterations) })
	if err != nil {
		return err
	}
	return b.compare(work, splatt.label, milliseconds,
		func(int) (float64, error) { return b.sweepSeconds(tensor, rank, true), nil },
		func(int) (float64, error) { return sweep(splatt, 4*pilotIterations) })
}

// denseMTTKRP compares with what the machine can multiply, and read.
func (b *bench) denseMTTKRP(ctx context.Context) error {
	for _, edge := range size(b, []int{200, 400}, []int{30}) {
		shape := []int{edge, edge, edge}
		values, _ := synth.Dense(denseConfig(shape, 3))
		tensor := block.FromDense(shape, values, block.Options{Threads: b.threads})
		if err := b.againstDgemm(ctx, tensor); err != nil {
			return err
		}
		if err := b.againstReading(ctx, tensor, values); err != nil {
			return err
		}
	}
	return nil
}

// passRate is how much of something one mode's MTTKRP does in a second.
func (b *bench) passRate(tensor *block.Block, rank int, perCell float64, sharing bool) contestant {
	return func(int) (float64, error) {
		return perCell * block.Cells(tensor.Shape) * float64(len(tensor.Shape)) / b.sweepSeconds(tensor, rank, sharing), nil
	}
}

func (b *bench) againstDgemm(ctx context.Context, tensor *block.Block) error {
	const rank = 30
	edge := tensor.Shape[0]
	square := size(b, 2048, 64)
	work := fmt.Sprintf("%s, rank %d: MTTKRP", join(tensor.Shape, "×"), rank)
	rates, err := b.alternate(work,
		b.passRate(tensor, rank, 2*rank, false), b.passRate(tensor, rank, 2*rank, true),
		b.pythonRate(ctx, "dgemm", square, square, square), b.pythonRate(ctx, "dgemm", edge, edge*edge, rank))
	if err != nil {
		return err
	}
	peak := fmt.Sprintf("OpenBLAS dgemm, %d square", square)
	unfolded := "OpenBLAS dgemm, unfolding × Khatri-Rao product"
	b.table = append(b.table,
		row{work: work + ", each mode alone", against: peak, ours: rates[0], theirs: rates[2], unit: gigaflops},
		row{work: work + ", each mode alone", against: unfolded, ours: rates[0], theirs: rates[3], unit: gigaflops},
		row{work: work + " as in a fit, shared work counted for each mode", against: peak, ours: rates[1], theirs: rates[2], unit: gigaflops})
	return nil
}

func (b *bench) againstReading(ctx context.Context, tensor *block.Block, values []float64) error {
	const rank = 3
	byBLAS := b.pythonRate(ctx, "read", len(values))
	return b.compare(fmt.Sprintf("%s, rank %d: MTTKRP, each mode alone", join(tensor.Shape, "×"), rank),
		"streaming read, the faster of OpenBLAS and gonum", bandwidth, b.passRate(tensor, rank, 8, false),
		func(seed int) (float64, error) {
			byGonum := 8 * float64(len(values)) / b.meanSeconds(func() {
				parallel.For(b.threads, b.threads, func(_, part int) {
					lo, hi := parallel.Span(len(values), b.threads, part)
					floats.Sum(values[lo:hi])
				})
			})
			rate, err := byBLAS(seed)
			return max(rate, byGonum), err
		})
}
