package block

import (
	"slices"
	"sync"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// nest is a run of tuples as a tree with a level for each of their modes. Tuples that begin alike share
// their nodes, and so the work for those modes. The order of the tuples affects only the speed.
//
// A stage is a matrix with a row for each node of a level. Going up multiplies one by the transpose
// of that level's factor, and going down multiplies by the factor.
type nest struct {
	levels []level
	// room bounds the values of its stages.
	room int
	// The rest is memory. A step writes to the spare buffer of its direction, and then swaps the two.
	upward, downward [2][]float64
	gathered, met    []float64
	listed           Entries
}

// level has the nodes of one mode.
type level struct {
	mode   int
	factor kernel.Matrix
	// index has each node's row of the factor.
	index []uint32
	// starts has the first of the nodes under each parent, and then their number. The top level has one parent.
	starts []uint32
	// width is the most values that a stage has for a node.
	width int
}

// nestValues bounds a nest's stages, so that they stay in the cache whatever the tensor's size.
const nestValues = 1 << 16

var spareNests = sync.Pool{New: func() any { return new(nest) }}

// newNest returns an empty nest for the modes of a tuple, from the slowest-varying. A tuple has at most width values.
func newNest(modes []int, factors []Factor, width int) *nest {
	n := spareNests.Get().(*nest)
	n.levels = slices.Grow(n.levels[:0], len(modes))[:len(modes)]
	for k, mode := range slices.Backward(modes) {
		l := &n.levels[k]
		l.mode = mode
		l.factor = factors[mode].Matrix
		l.width = width
		width *= l.factor.Cols
	}
	// Each nest costs a pass over the core, which must not outweigh its tuples.
	n.room = max(nestValues, width)
	return n
}

func (n *nest) release() {
	for k := range n.levels {
		n.levels[k].factor = kernel.Matrix{}
	}
	spareNests.Put(n)
}

// load takes as many of the tuples from lo to hi as fit, and returns where it stopped. index has an element a mode.
func (n *nest) load(index [][]uint32, lo, hi int) (end int) {
	for k := range n.levels {
		n.levels[k].index = n.levels[k].index[:0]
		n.levels[k].starts = n.levels[k].starts[:0]
	}
	n.levels[0].starts = append(n.levels[0].starts, 0)
	bottom := &n.levels[len(n.levels)-1]
	values := 0
	for end = lo; end < hi && values < n.room; {
		for k := n.sharedLevels(index, end); k < len(n.levels)-1; k++ {
			l := &n.levels[k]
			below := &n.levels[k+1]
			l.index = append(l.index, index[l.mode][end])
			below.starts = append(below.starts, uint32(len(below.index)))
			values += l.width
		}
		next := n.endOfSiblings(index, end, min(hi, end+1+nestValues/bottom.width))
		bottom.index = append(bottom.index, index[bottom.mode][end:next]...)
		values += (next - end) * bottom.width
		end = next
	}
	for k := range n.levels {
		l := &n.levels[k]
		l.starts = append(l.starts, uint32(len(l.index)))
	}
	return end
}

// sharedLevels counts the levels, from the top, whose latest nodes a tuple belongs to.
func (n *nest) sharedLevels(index [][]uint32, tuple int) int {
	for k := range len(n.levels) - 1 {
		l := &n.levels[k]
		if len(l.index) == 0 || l.index[len(l.index)-1] != index[l.mode][tuple] {
			return k
		}
	}
	return len(n.levels) - 1
}

// endOfSiblings returns the first tuple after lo that differs from it above the bottom level, or hi.
func (n *nest) endOfSiblings(index [][]uint32, lo, hi int) int {
	for k := len(n.levels) - 2; k >= 0; k-- {
		rows := index[n.levels[k].mode][lo:hi]
		same := 1
		for same < len(rows) && rows[same] == rows[0] {
			same++
		}
		hi = lo + same
	}
	return hi
}

func resized(memory *[]float64, rows, cols int) kernel.Matrix {
	size := rows * kernel.Padded(cols)
	*memory = slices.Grow((*memory)[:0], size)[:size]
	return kernel.Matrix{Rows: rows, Cols: cols, Data: *memory}
}

func nextStage(buffers *[2][]float64, rows, cols int) kernel.Matrix {
	buffers[0], buffers[1] = buffers[1], buffers[0]
	return resized(&buffers[0], rows, cols)
}

// eachParent visits the nodes under each parent, from lo to hi.
func (l *level) eachParent(visit func(parent, lo, hi int)) {
	for parent := range len(l.starts) - 1 {
		visit(parent, int(l.starts[parent]), int(l.starts[parent+1]))
	}
}

// rowsOf returns the factor's row for each node of a level.
func (n *nest) rowsOf(l *level) kernel.Matrix {
	rows := resized(&n.gathered, len(l.index), l.factor.Cols)
	kernel.RowProducts(kernel.Indexed{Rows: rows}, nil, []kernel.Indexed{{Rows: l.factor, Index: l.index}}, 0, rows.Rows)
	return rows
}

// slab returns a row of a stage as a matrix of so many rows and columns.
func slab(stage kernel.Matrix, node, rows, cols int) kernel.Matrix {
	return kernel.Matrix{Rows: rows, Cols: cols, Data: stage.Row(node)}
}

// up takes the stage of the bottom level to that of the level top. Level -1 has one node.
func (n *nest) up(stage kernel.Matrix, top int) kernel.Matrix {
	stage.Cols = stage.Stride()
	for k := len(n.levels) - 1; k > top; k-- {
		l := &n.levels[k]
		rows := n.rowsOf(l)
		above := nextStage(&n.upward, len(l.starts)-1, rows.Cols*stage.Cols)
		l.eachParent(func(parent, lo, hi int) {
			kernel.Mul(slab(above, parent, rows.Cols, stage.Cols), rows.Slice(lo, hi).Strided().T(), stage.Slice(lo, hi), nil)
		})
		stage = above
	}
	return stage
}

// down takes an arranged core to the stage of the level bottom.
func (n *nest) down(core []float64, bottom int) kernel.Matrix {
	stage := kernel.Matrix{Rows: 1, Cols: len(core), Data: core}
	for k := 0; k <= bottom; k++ {
		l := &n.levels[k]
		rows := n.rowsOf(l)
		below := nextStage(&n.downward, rows.Rows, stage.Cols/rows.Cols)
		l.eachParent(func(parent, lo, hi int) {
			kernel.Mul(below.Slice(lo, hi), rows.Slice(lo, hi).Strided(), slab(stage, parent, rows.Cols, below.Cols), nil)
		})
		stage = below
	}
	return stage
}

// meet adds to the rows of sum the products, at level k, of the data from below and of the core from above.
// The core is arranged with that level's mode last.
func (n *nest) meet(sum, leaves kernel.Matrix, core []float64, k int) {
	l := &n.levels[k]
	below := n.up(leaves, k)
	above := n.down(core, k-1)
	products := resized(&n.met, below.Rows, sum.Cols)
	l.eachParent(func(parent, lo, hi int) {
		kernel.Mul(products.Slice(lo, hi), below.Slice(lo, hi).Strided(), slab(above, parent, below.Cols, sum.Cols), nil)
	})
	kernel.RowProducts(kernel.Indexed{Rows: sum, Index: l.index}, nil, []kernel.Indexed{{Rows: products}}, 0, products.Rows)
}
