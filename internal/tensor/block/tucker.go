package block

import (
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Contraction is a block multiplied by the transpose of a basis of each mode, one mode after another.
// It keeps the intermediate results, so that Gradients needs only one more pass over the values.
// It does not keep the block, which a cache must be free to drop.
type Contraction struct {
	bases []kernel.Matrix
	// modes are the axes of every stage, from the slowest-varying. The last is multiplied first.
	modes []int
	// stages[k] is what modes[k]'s basis is applied to: a row for each index of modes[:k+1].
	stages []kernel.Matrix
	core   kernel.Matrix
}

// Contract multiplies the block, which has no missing cell, by the transposes of bases, each with a row for each index of its mode.
func (b *Block) Contract(bases []kernel.Matrix, threads int) *Contraction {
	t := b.asTiles()
	side, pivot := t.pivot()
	c := &Contraction{bases: bases, stages: make([]kernel.Matrix, len(bases)-1)}
	c.modes = slices.Concat(t.sides[side].modes[:len(t.sides[side].modes)-1], t.sides[1-side].modes, []int{pivot})
	data := t.timesBasis(bases[pivot], threads).Data
	for k := len(c.stages) - 1; k >= 0; k-- {
		basis := bases[c.modes[k]]
		rows := int(span(b.Shape, c.modes[:k+1]))
		stage := kernel.Matrix{Rows: rows, Cols: len(data) / rows, Data: data}
		slabs := rows / basis.Rows
		next := kernel.NewUnset(slabs*basis.Cols, stage.Cols)
		parallel.For(threads, slabs, func(_, i int) {
			kernel.Mul(slab(next, basis.Cols, i), basis.Strided().T(), slab(stage, basis.Rows, i), slab(stage, basis.Rows, min(i+1, slabs-1)).Data)
		})
		c.stages[k] = stage
		c.core = next
		data = next.Data
	}
	return c
}

func slab(m kernel.Matrix, height, i int) kernel.Matrix { return m.Slice(i*height, (i+1)*height) }

// Core returns the block's share of the Tucker core, the last index varying fastest.
func (c *Contraction) Core() []float64 {
	core := make([]float64, c.coreCells(0))
	c.eachCoreCell(func(own, inCore int) { core[inCore] = c.core.Data[own] })
	return core
}

// coreCells is the product of the core's sizes from a mode on.
func (c *Contraction) coreCells(from int) int {
	cells := 1
	for _, basis := range c.bases[from:] {
		cells *= basis.Cols
	}
	return cells
}

// eachCoreCell visits the position of each cell in c.core, and in a core whose modes are in order.
func (c *Contraction) eachCoreCell(visit func(own, inCore int)) {
	var walk func(k, own, inCore int)
	walk = func(k, own, inCore int) {
		basis := c.bases[c.modes[k]]
		step := c.coreCells(c.modes[k] + 1)
		for r := range basis.Cols {
			if k == len(c.stages) {
				visit(own*basis.Stride()+r, inCore+r*step)
			} else {
				walk(k+1, own*basis.Cols+r, inCore+r*step)
			}
		}
	}
	walk(0, 0, 0)
}

// Gradients returns, for each mode, the derivative by its basis of Core's inner product with that mode's direction.
// b is the block that c came from. It releases c.
func (c *Contraction) Gradients(b *Block, directions [][]float64, threads int) []kernel.Matrix {
	gradients := make([]kernel.Matrix, len(c.bases))
	for k, stage := range c.stages {
		basis := c.bases[c.modes[k]]
		back := c.expand(directions[c.modes[k]], k, threads)
		slabs := stage.Rows / basis.Rows
		back.Rows, back.Cols = slabs*basis.Cols, stage.Cols
		gradients[c.modes[k]] = kernel.NewUnset(basis.Rows, basis.Cols)
		sumOfLanes(gradients[c.modes[k]], slabs, threads, func(sum kernel.Matrix, lo, hi int) {
			turned := kernel.NewMatrix(stage.Cols, basis.Cols)
			for i := lo; i < hi; i++ {
				slab(back, basis.Cols, i).TransposeTo(turned)
				kernel.MulAdd(sum, slab(stage, basis.Rows, i).Strided(), turned, slab(stage, basis.Rows, min(i+1, hi-1)).Data)
			}
		})
	}
	pivot := c.modes[len(c.stages)]
	back := c.expand(directions[pivot], len(c.stages), threads)
	back.Cols = c.bases[pivot].Cols
	gradients[pivot] = b.asTiles().timesRest(back, threads)
	c.Release()
	return gradients
}

// expand multiplies a core by the bases of the first few modes, into the memory of c.core and those modes' stages.
func (c *Contraction) expand(core []float64, modes, threads int) kernel.Matrix {
	back := c.core
	c.eachCoreCell(func(own, inCore int) { back.Data[own] = core[inCore] })
	for k, stage := range c.stages[:modes] {
		basis := c.bases[c.modes[k]]
		slabs := stage.Rows / basis.Rows
		back.Rows, back.Cols = slabs*basis.Cols, stage.Cols
		parallel.For(threads, slabs, func(_, i int) {
			kernel.Mul(slab(stage, basis.Rows, i), basis.Strided(), slab(back, basis.Cols, i), nil)
		})
		back = stage
	}
	return back
}

// Release gives up c's memory.
func (c *Contraction) Release() {
	for _, stage := range c.stages {
		bulk.Recycle(stage.Data)
	}
	*c = Contraction{}
}

// Bytes is the memory that c holds.
func (c *Contraction) Bytes() (total int64) {
	for _, stage := range c.stages {
		total += 8 * int64(len(stage.Data))
	}
	return total
}
