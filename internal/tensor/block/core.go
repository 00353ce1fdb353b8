package block

import (
	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Project returns the block times each transposed factor, the last index varying fastest. The factors have one rank.
// The results of a mesh's blocks add up to the tensor's, from which core consistency follows.
//
// [Contraction.Core] is the same product, but needs memory in proportion to all cells. This needs only the core's.
func (b *Block) Project(rows []kernel.Matrix) []float64 {
	p := newProjection(rows, b.values.order())
	for batch := range b.values.each {
		for i := range batch.Len() {
			p.add(batch, i)
		}
	}
	return p.core()
}

// projection takes entries one by one. Those that differ only in the fastest mode share the work for the other modes,
// so sorted entries cost little more than the rank each. The order of the entries affects only the speed.
type projection struct {
	rows  []kernel.Matrix
	order []int // the modes, from the slowest- to the fastest-varying
	// prefix is the latest entry's index in every mode of order but the last.
	prefix []uint32
	// sums[l] is the product, in the modes order[l:], of the latest entries that agree with prefix[:l].
	sums [][]float64
}

func newProjection(rows []kernel.Matrix, order []int) *projection {
	p := &projection{rows: rows, order: order, prefix: make([]uint32, len(order)-1), sums: make([][]float64, len(order))}
	size := 1
	for level := len(order) - 1; level >= 0; level-- {
		size *= rows[0].Cols
		p.sums[level] = make([]float64, size)
	}
	return p
}

func (p *projection) add(e Entries, i int) {
	last := len(p.prefix)
	shared := 0
	for shared < last && e.Index[p.order[shared]][i] == p.prefix[shared] {
		shared++
	}
	p.fold(shared)
	for level := shared; level < last; level++ {
		p.prefix[level] = e.Index[p.order[level]][i]
	}
	mode := p.order[last]
	floats.AddScaled(p.sums[last], e.Values[i], p.rows[mode].Row(int(e.Index[mode][i])))
}

// fold empties the sums of all deeper levels into that of level top.
func (p *projection) fold(top int) {
	for level := len(p.prefix) - 1; level >= top; level-- {
		inner := p.sums[level+1]
		for f, x := range p.rows[p.order[level]].Row(int(p.prefix[level])) {
			if x != 0 {
				floats.AddScaled(p.sums[level][f*len(inner):][:len(inner)], x, inner)
			}
		}
		clear(inner)
	}
}

// core returns the product, with its modes back in their own order.
func (p *projection) core() []float64 {
	p.fold(0)
	rank := p.rows[0].Cols
	core := make([]float64, len(p.sums[0]))
	for position, value := range p.sums[0] {
		target := 0
		for level := len(p.order) - 1; level >= 0; level-- {
			stride := len(p.sums[p.order[level]]) / rank
			target += position % rank * stride
			position /= rank
		}
		core[target] = value
	}
	return core
}
