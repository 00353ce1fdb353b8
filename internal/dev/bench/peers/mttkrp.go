package main

import (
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
func (b *bench) sparseMTTKRP() {
	for _, name := range []string{namesState, nycTaxi, verySparse} {
		path := b.sparseFile(name)
		tensor := (*block.Handle)(b.read(path)).Block()
		for _, rank := range []int{16, 32} {
			b.sparseMTTKRPOn(name, path, tensor, rank)
		}
	}
}

func (b *bench) sparseMTTKRPOn(name, path string, tensor *block.Block, rank int) {
	work := fmt.Sprintf("%s, rank %d: MTTKRP of all modes", name, rank)
	sweep := func(c command, iterations int) float64 {
		l := b.runSplatt(c.with("--iters", iterations, "--tol", 0, "--seed", 1, "--nowrite", "--verbose"))
		return l.mttkrpSum / float64(l.iterations)
	}
	settings := b.splattCommands(b.splatt, path, rank,
		"--csf one", "--csf two", "--csf all", "--csf one --tile", "--csf two --tile", "--csf all --tile")
	splatt := b.least(work, settings, func(c command) float64 { return sweep(c, pilotIterations) })
	b.compare(work, splatt.label, milliseconds,
		func(int) float64 { return b.sweepSeconds(tensor, rank, true) },
		func(int) float64 { return sweep(splatt, 4*pilotIterations) })
}

// denseMTTKRP compares with what the machine can multiply, and read.
func (b *bench) denseMTTKRP() {
	for _, edge := range size(b, []int{200, 400}, []int{30}) {
		shape := []int{edge, edge, edge}
		values, _ := synth.Dense(denseConfig(shape, 3))
		tensor := block.FromDense(shape, values, block.Options{Threads: b.threads})
		b.againstDgemm(tensor)
		b.againstReading(tensor, values)
	}
}

// passRate is how much of something one mode's MTTKRP does in a second.
func (b *bench) passRate(tensor *block.Block, rank int, perCell float64, sharing bool) contestant {
	return func(int) float64 {
		return perCell * block.Cells(tensor.Shape) * float64(len(tensor.Shape)) / b.sweepSeconds(tensor, rank, sharing)
	}
}

func (b *bench) againstDgemm(tensor *block.Block) {
	const rank = 30
	edge := tensor.Shape[0]
	square := size(b, 2048, 64)
	work := fmt.Sprintf("%s, rank %d: MTTKRP", join(tensor.Shape, "×"), rank)
	rates := b.alternate(work,
		b.passRate(tensor, rank, 2*rank, false), b.passRate(tensor, rank, 2*rank, true),
		b.pythonRate("dgemm", square, square, square), b.pythonRate("dgemm", edge, edge*edge, rank))
	peak := fmt.Sprintf("OpenBLAS dgemm, %d square", square)
	unfolded := "OpenBLAS dgemm, unfolding × Khatri-Rao product"
	b.table = append(b.table,
		row{work: work + ", each mode alone", against: peak, ours: rates[0], theirs: rates[2], unit: gigaflops},
		row{work: work + ", each mode alone", against: unfolded, ours: rates[0], theirs: rates[3], unit: gigaflops},
		row{work: work + " as in a fit, shared work counted for each mode", against: peak, ours: rates[1], theirs: rates[2], unit: gigaflops})
}

func (b *bench) againstReading(tensor *block.Block, values []float64) {
	const rank = 3
	byBLAS := b.pythonRate("read", len(values))
	b.compare(fmt.Sprintf("%s, rank %d: MTTKRP, each mode alone", join(tensor.Shape, "×"), rank),
		"streaming read, the faster of OpenBLAS and gonum", bandwidth, b.passRate(tensor, rank, 8, false),
		func(seed int) float64 {
			byGonum := 8 * float64(len(values)) / b.meanSeconds(func() {
				parallel.For(b.threads, b.threads, func(_, part int) {
					lo, hi := parallel.Span(len(values), b.threads, part)
					floats.Sum(values[lo:hi])
				})
			})
			return max(byBLAS(seed), byGonum)
		})
}
