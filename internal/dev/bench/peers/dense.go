package main

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// densePeer is one setting of a peer that cannot stop at an error. A traced run finds how many
// iterations it needs, and the timed runs do that many from the same start, without the trace.
type densePeer struct {
	traced, timed  command
	iterationsFlag string
	// progress is the format of a line with the iteration, from 0, and its error.
	progress   string
	iterations int
}

// denseFit times everyone to the noise level on the shapes of the paper's Table I, and on one whose sizes suit no kernel.
func (b *bench) denseFit() {
	tensors := []synth.Config{
		denseConfig([]int{230, 190, 170}, 26),
		denseConfig([]int{3000, 50, 50}, 30),
		denseConfig([]int{400, 400, 50}, 30),
		denseConfig([]int{200, 200, 200}, 30),
	}
	for _, c := range size(b, tensors, []synth.Config{denseConfig([]int{30, 25, 20}, 3)}) {
		values, noiseLevel := synth.Dense(c)
		work := fmt.Sprintf("%s, rank %d: time to the noise level, %.5f", join(c.Shape, "×"), c.Rank, noiseLevel)
		b.denseFitOn(work, denseInput{b.generate("dense.npy", c), c.Shape, values}, c.Rank, noiseLevel)
	}
}

// denseInput is a three-way tensor, in a .npy file and in memory.
type denseInput struct {
	path   string
	shape  []int
	values []float64
}

// realDenseFit times everyone on a hyperspectral image, to within 2% of the error at which a default fit converges.
func (b *bench) realDenseFit() {
	const rank, slack = 16, 1.02
	x := denseInput{path: b.path("indian-pines.npy")}
	b.execute(b.script("indian-pines", x.path), nil)
	tensor := b.read(x.path)
	x.shape = tensor.Shape()
	x.values = make([]float64, int(block.Cells(x.shape)))
	for index, value := range tensor.Entries() {
		x.values[(index[0]*x.shape[1]+index[1])*x.shape[2]+index[2]] = value
	}
	converged := b.alternate("Indian Pines: the error of a default fit", b.launchMeasure(b.job(x.path, rank), fit.relativeError))
	target := slack * converged[0]
	b.denseFitOn(fmt.Sprintf("Indian Pines, rank %d: time to an error of %.5f", rank, target), x, rank, target)
}

func (b *bench) denseFitOn(work string, x denseInput, rank int, target float64) {
	contestants := []contestant{b.launchToTarget(x.path, rank, target)}
	var rows []row
	for _, peer := range []struct {
		name     string
		settings []densePeer
	}{
		{"PLANC", b.plancSettings(x, rank)},
		{"TensorLy's ADMM", b.tensorlySettings("constrained_parafac", x.path, rank)},
		{"TensorLy's HALS", b.tensorlySettings("non_negative_parafac_hals", x.path, rank)},
	} {
		best := b.fastestToTarget(peer.settings, target)
		r := row{work: work, against: fmt.Sprintf("%s, %d iterations", best.timed.label, best.iterations), unit: seconds}
		measure := func(int) float64 { return b.timePeer(best) }
		if best.iterations == 0 {
			r.against = peer.name + ": no setting reached it"
			r.atLeast = true
			measure = func(int) float64 { return b.limit.Seconds() }
		}
		rows = append(rows, r)
		contestants = append(contestants, measure)
	}
	medians := b.alternate(work, contestants...)
	for i, r := range rows {
		r.ours = medians[0]
		r.theirs = medians[1+i]
		b.table = append(b.table, r)
	}
}

// fastestToTarget returns the best setting, which has no iterations if none reached the target.
func (b *bench) fastestToTarget(settings []densePeer, target float64) (best densePeer) {
	limit := b.limit
	lowest := math.Inf(1)
	for _, p := range settings {
		traced := b.trace(&p, target, limit)
		if p.iterations == 0 {
			log.Printf("trying %s: not reached in %.3g s", p.timed.label, traced.Seconds())
			continue
		}
		took := b.timePeer(p)
		log.Printf("trying %s: %d iterations, %.4g s", p.timed.label, p.iterations, took)
		if took < lowest {
			// A trace that takes a quarter longer than the best one will not win.
			best = p
			lowest = took
			limit = min(b.limit, traced+traced/4)
		}
	}
	return best
}

// trace sets p.iterations if the peer reaches the target within the limit.
func (b *bench) trace(p *densePeer, target float64, limit time.Duration) time.Duration {
	running, stop := context.WithCancel(b.ctx)
	defer stop()
	var printing printClock
	deadline := time.AfterFunc(limit, stop)
	defer deadline.Stop()
	used, err := b.executeUntil(running, p.traced.with(p.iterationsFlag, math.MaxInt32), func(line []byte) {
		if printing.read(line) {
			deadline.Reset(limit)
			return
		}
		var iteration int
		var relativeError float64
		if p.iterations == 0 && scan(line, p.progress, &iteration, &relativeError) && relativeError <= target {
			p.iterations = iteration + 1
			stop()
		}
	})
	if running.Err() != nil {
		err = b.ctx.Err()
	}
	b.check(err)
	return time.Duration(used.seconds*float64(time.Second)) - printing.total()
}

// timePeer times the whole process, less any printing of the tensor.
func (b *bench) timePeer(p densePeer) float64 {
	var printing printClock
	used := b.execute(p.timed.with(p.iterationsFlag, p.iterations), func(line []byte) { printing.read(line) })
	return used.seconds - printing.total().Seconds()
}

// printClock times PLANC's listing of the tensor: a heading, and then "position : value" lines.
type printClock struct{ first, last time.Time }

// read reports whether the line is part of the listing.
func (c *printClock) read(line []byte) bool {
	switch {
	case bytes.HasPrefix(line, []byte("Dimensions:")):
		c.first = time.Now()
	case c.first.IsZero() || !bytes.Contains(line, []byte(" : ")):
		return false
	}
	c.last = time.Now()
	return true
}

func (c *printClock) total() time.Duration { return c.last.Sub(c.first) }

// plancSettings writes the tensor in both orders of its modes, which give different dimension
// trees, and lists every build and algorithm on each. The likely best come first.
func (b *bench) plancSettings(x denseInput, rank int) (settings []densePeer) {
	const anlsBPP, hals, aoADMM, nesterov = 2, 1, 4, 5
	shapes := [][]int{reversed(x.shape), x.shape}
	stems := []string{b.path("reversed"), b.path("forward")}
	b.writePLANC(stems[0], shapes[0], x.values)
	b.writePLANC(stems[1], shapes[1], packed.LastFastest(shapes[0], x.values))
	for _, algorithm := range []int{anlsBPP, hals, aoADMM, nesterov} {
		for _, build := range b.planc {
			for i, shape := range shapes {
				base := command{label: fmt.Sprintf("PLANC (%s) -a %d as %s", filepath.Base(build), algorithm, join(shape, "×")), args: []string{build}}.
					with("-i", stems[i]+".bin", "-d", join(shape, " "), "-k", rank, "-a", algorithm, "--dimtree", 1)
				p := densePeer{traced: base.with("-e", 1), timed: base.with("-e", 0), iterationsFlag: "-t", progress: "relative_error at it::%d::%f"}
				if algorithm == nesterov {
					p.timed = p.traced // it steers by the error
				}
				settings = append(settings, p)
			}
		}
	}
	return settings
}

// writePLANC writes values, whose first index varies fastest, and the shape beside them.
func (b *bench) writePLANC(stem string, shape []int, values []float64) {
	b.check(os.WriteFile(stem+".bin", bulk.Bytes(values), 0o644))
	b.check(os.WriteFile(stem+".info", fmt.Appendf(nil, "%d\n%s\n", len(shape), join(shape, "\n")), 0o644))
}

func (b *bench) tensorlySettings(method, path string, rank int) (settings []densePeer) {
	for _, start := range []string{"random", "svd"} {
		c := b.script("fit", method, start, path, rank, b.path("tensorly.npz"))
		c.label = fmt.Sprintf("TensorLy %s, %s start", method, start)
		settings = append(settings, densePeer{
			traced: c.with("--trace"), timed: c, iterationsFlag: "--iterations",
			progress: "iteration %d, reconstruction error: %f",
		})
	}
	return settings
}
