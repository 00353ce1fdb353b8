package block

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// The Tucker product multiplies a block by the transposes of its factors, one mode after another. The layout takes
// the first mode, and nests take the others. So memory follows the stored fibers, and never the cells.

// TuckerMemo keeps the first mode's product for the calls that follow. It serves one block, one call at a time.
type TuckerMemo struct{ values, mask leafMemo }

// Bytes is the memory that m holds.
func (m *TuckerMemo) Bytes() int64 { return m.values.bytes() + m.mask.bytes() }

// Release gives up that memory.
func (m *TuckerMemo) Release() {
	m.values.release()
	m.mask.release()
}

// StopOn ends the products early once done is closed. What they return then means nothing.
func (m *TuckerMemo) StopOn(done <-chan struct{}) {
	m.values.done = done
	m.mask.done = done
}

// TuckerWork estimates the multiplications of one Tucker product of a tensor with so many nonzeros.
// Tuples that begin alike share theirs, so it grows with the core much faster in a sparse tensor of many modes.
func TuckerWork(shape, core []int, nonzeros int64) (work float64) {
	modes := make([]int, len(shape))
	for mode := range modes {
		modes[mode] = mode
	}
	slices.SortStableFunc(modes, func(a, b int) int { return shape[a] - shape[b] })
	leaf := modes[len(modes)-1]
	width := Cells(core) / float64(core[leaf]) * float64(kernel.Padded(core[leaf]))
	nodes := 1.0
	for _, mode := range modes {
		nodes = min(nodes*float64(shape[mode]), float64(nonzeros))
		work += nodes * width
		width /= float64(core[mode])
	}
	return work
}

// Project returns the block times each transposed factor. The results of a mesh's blocks add up to the tensor's.
func (b *Block) Project(factors []Factor, memo *TuckerMemo, threads int) tucker.Core {
	return newContraction(b.values, factors, &memo.values, threads).project()
}

// TuckerProducts is the MTTKRP of a Tucker model: the block's unfolding along mode, times the Kronecker
// product of the other factors, times the core's transposed unfolding.
func (b *Block) TuckerProducts(mode int, core tucker.Core, factors []Factor, memo *TuckerMemo, threads int) kernel.Matrix {
	return newContraction(b.values, factors, &memo.values, threads).products(mode, b.Shape[mode], core)
}

// AllTuckerProducts returns TuckerProducts for each mode whose core has values. After Project it takes at most one pass over the block.
func (b *Block) AllTuckerProducts(cores []tucker.Core, factors []Factor, memo *TuckerMemo, threads int) []kernel.Matrix {
	c := newContraction(b.values, factors, &memo.values, threads)
	products := make([]kernel.Matrix, len(cores))
	// The leaf's products overwrite the memo, so they come last.
	for _, mode := range c.order() {
		if len(cores[mode].Values) > 0 {
			products[mode] = c.products(mode, b.Shape[mode], cores[mode])
		}
	}
	return products
}

// TuckerValues returns a Tucker model's values at some cells, whose own Values only count them.
func TuckerValues(core tucker.Core, factors []Factor, cells Entries, order []int) []float64 {
	c := contraction{leaves: listedLeaves(order, cells), factors: factors, memo: new(leafMemo)}
	arranged := c.arrange(core, c.leaf)
	values := make([]float64, cells.Len())
	c.eachNest(0, c.tuples, kernel.Padded(core.Shape[c.leaf]), func(n *nest, lo int, listed Entries) {
		fibers := n.down(arranged, len(c.modes)-1)
		for i, row := range listed.Index[c.leaf] {
			values[lo+i] = floats.Dot(fibers.Row(i)[:core.Shape[c.leaf]], factors[c.leaf].Row(int(row)))
		}
	})
	return values
}

// contraction is a layout with the factors that it is multiplied by.
type contraction struct {
	leaves
	factors []Factor
	memo    *leafMemo
	threads int
}

func newContraction(values layout, factors []Factor, memo *leafMemo, threads int) contraction {
	return contraction{leavesOf(values, memo, threads), factors, memo, threads}
}

func (c contraction) order() []int { return slices.Concat(c.modes, []int{c.leaf}) }

func (c contraction) project() tucker.Core {
	var shape []int
	for _, factor := range c.factors {
		shape = append(shape, factor.Cols)
	}
	sums := c.sumsOf(c.factors[c.leaf], c.memo)
	places, size := c.places(shape, c.leaf)
	arranged := kernel.NewUnset(1, size)
	sumOfLanes(arranged, lanesFor(c.tuples), c.threads, func(sum kernel.Matrix, lane, _ int) {
		lo, hi := parallel.Span(c.tuples, lanesFor(c.tuples), lane)
		c.eachNest(lo, hi, kernel.Padded(shape[c.leaf]), func(n *nest, lo int, listed Entries) {
			sum.Add(n.up(c.bottomStage(n, sums, lo, listed), -1))
		})
	})
	core := tucker.Zeros(shape)
	for i, place := range places {
		core.Values[i] = arranged.Data[place]
	}
	return core
}

func (c contraction) products(mode, rows int, core tucker.Core) kernel.Matrix {
	c.factors = slices.Clone(c.factors)
	c.factors[mode].Cols = core.Shape[mode] // callers may leave that factor out
	arranged := c.arrange(core, mode)
	out := kernel.NewUnset(rows, core.Shape[mode])
	width := kernel.Padded(core.Shape[c.leaf])
	bottom := len(c.modes) - 1
	switch {
	case mode != c.leaf:
		sums := c.sumsOf(c.factors[c.leaf], c.memo)
		c.sumOverNests(out, width, func(sum kernel.Matrix, n *nest, lo int, listed Entries) {
			n.meet(sum, c.bottomStage(n, sums, lo, listed), arranged, slices.Index(c.modes, mode))
		})
	case c.list != nil:
		c.sumOverNests(out, width, func(sum kernel.Matrix, n *nest, _ int, listed Entries) {
			fibers := []kernel.Indexed{{Rows: n.down(arranged, bottom)}}
			kernel.RowProducts(kernel.Indexed{Rows: sum, Index: listed.Index[mode]}, listed.Values, fibers, 0, listed.Len())
		})
	default:
		// The leaf's factor is about to change, so the memory of its sums is free.
		fibers := c.memo.reuse(c.tuples, out.Cols)
		inLanes(c.tuples, c.threads, func(lo, hi int) {
			c.eachNest(lo, hi, width, func(n *nest, lo int, _ Entries) { copy(fibers.Data[lo*width:], n.down(arranged, bottom).Data) })
		})
		c.transposed(out, fibers)
	}
	return out
}

// sumOverNests sets dst to what add adds for all nests. Each lane has a copy of dst, so a long one gets few.
func (c contraction) sumOverNests(dst kernel.Matrix, width int, add func(sum kernel.Matrix, n *nest, lo int, listed Entries)) {
	lanes := min(lanesFor(c.tuples), max(2, c.tuples/(dst.Rows*entriesPerPrivateRow)))
	sumOfLanes(dst, lanes, c.threads, func(sum kernel.Matrix, lane, _ int) {
		lo, hi := parallel.Span(c.tuples, lanes, lane)
		c.eachNest(lo, hi, width, func(n *nest, lo int, listed Entries) { add(sum, n, lo, listed) })
	})
}

// eachNest visits the tuples from lo to hi a nest at a time, with the first of each, and its entries if the layout lists them.
func (c contraction) eachNest(lo, hi, width int, visit func(n *nest, lo int, listed Entries)) {
	n := newNest(c.modes, c.factors, width)
	defer n.release()
	for c.list == nil && lo < hi && !c.memo.isStopped() {
		end := n.load(c.index, lo, hi)
		visit(n, lo, Entries{})
		lo = end
	}
	for ; lo < hi && !c.memo.isStopped(); lo += batchSize {
		batch := c.list(lo, min(lo+batchSize, hi), &n.listed)
		for first := 0; first < batch.Len() && !c.memo.isStopped(); {
			end := n.load(batch.Index, first, batch.Len())
			visit(n, lo+first, batch.slice(first, end))
			first = end
		}
	}
}

// bottomStage returns the fibers of a nest times the leaf's factor.
func (c contraction) bottomStage(n *nest, sums kernel.Matrix, lo int, listed Entries) kernel.Matrix {
	count := len(n.levels[len(n.levels)-1].index)
	if c.list == nil {
		return sums.Slice(lo, lo+count)
	}
	factor := c.factors[c.leaf].Matrix
	stage := nextStage(&n.upward, count, factor.Cols)
	kernel.RowProducts(kernel.Indexed{Rows: stage}, listed.Values, []kernel.Indexed{{Rows: factor, Index: listed.Index[c.leaf]}}, 0, count)
	return stage
}

// places returns where each value of a core goes when it is arranged for a nest, and the size of that arrangement.
// The modes are in the nest's order but for one, which comes last. That mode and the leaf are padded.
func (c contraction) places(shape []int, last int) (places []int, size int) {
	order := slices.DeleteFunc(c.order(), func(mode int) bool { return mode == last })
	steps := make([]int, len(shape))
	size = 1
	for _, mode := range slices.Backward(append(order, last)) {
		steps[mode] = size
		if mode == last || mode == c.leaf {
			size *= kernel.Padded(shape[mode])
		} else {
			size *= shape[mode]
		}
	}
	places = []int{0}
	for mode, length := range shape {
		longer := make([]int, 0, len(places)*length)
		for _, place := range places {
			for i := range length {
				longer = append(longer, place+i*steps[mode])
			}
		}
		places = longer
	}
	return places, size
}

func (c contraction) arrange(core tucker.Core, last int) []float64 {
	places, size := c.places(core.Shape, last)
	arranged := make([]float64, size)
	for i, place := range places {
		arranged[place] = core.Values[i]
	}
	return arranged
}
