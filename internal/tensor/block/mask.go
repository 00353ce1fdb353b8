package block

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// mask lists the missing cells or the observed ones, whichever are fewer, as a tensor of ones
// over just the rows that they touch.
type mask struct {
	listsObserved bool
	rows          [][]uint32 // for each mode, the touched rows in order; empty if no cell is listed
	ones          layout
}

// newMask lists cells, which are distinct. It overwrites their indices and values.
func newMask(shape []int, cells []Entries, listsObserved bool, threads int) *mask {
	m := &mask{listsObserved: listsObserved, rows: make([][]uint32, len(shape))}
	touchedShape := make([]int, len(shape))
	for mode, n := range shape {
		place := make([]uint32, n)
		for _, part := range cells {
			for _, row := range part.Index[mode] {
				place[row] = 1
			}
		}
		for row, touched := range place {
			if touched == 1 {
				place[row] = uint32(len(m.rows[mode]))
				m.rows[mode] = append(m.rows[mode], uint32(row))
			}
		}
		for _, part := range cells {
			for i, row := range part.Index[mode] {
				part.Index[mode][i] = place[row]
			}
		}
		touchedShape[mode] = max(1, len(m.rows[mode]))
	}
	for _, part := range cells {
		for i := range part.Values {
			part.Values[i] = 1
		}
	}
	m.ones = FromEntries(touchedShape, cells, Options{Threads: threads}).values
	return m
}

// maskOfTiles lists the count cells of t that are NaN, or those that are not.
func maskOfTiles(t *tiles, count int, listsObserved bool, threads int) *mask {
	isListed := func(x float64) bool { return math.IsNaN(x) != listsObserved }
	if !IsDense(int64(count), t.shape) {
		cells := collect(func(yield func(Entries) bool) { t.eachWhere(isListed, yield) })
		return newMask(t.shape, cells, listsObserved, threads)
	}
	ones := *t
	ones.data = make([]float64, len(t.data))
	for i, x := range t.data {
		if isListed(x) {
			ones.data[i] = 1
		}
	}
	m := &mask{listsObserved: listsObserved, ones: &ones}
	for _, n := range t.shape {
		m.rows = append(m.rows, allRows(n))
	}
	return m
}

func allRows(n int) []uint32 {
	rows := make([]uint32, n)
	for i := range rows {
		rows[i] = uint32(i)
	}
	return rows
}

// each yields the listed cells in batches, which the loop must not keep.
func (m *mask) each(yield func(Entries) bool) {
	cells := NewEntries(len(m.rows), batchSize)
	for batch := range m.ones.each {
		cells = cells.slice(0, batch.Len())
		for mode, places := range batch.Index {
			for i, place := range places {
				cells.Index[mode][i] = m.rows[mode][place]
			}
		}
		if !yield(cells) {
			return
		}
	}
}

// RowGrams has a Gram matrix for each of some rows: a sum, over cells of the row's slice, of kkᵀ,
// where k is the product of the other factors' rows. A row of Sums packs the upper triangle
// row by row, and then the number of cells.
type RowGrams struct {
	Rows []uint32
	Sums kernel.Matrix
}

// PackedWidth is the number of columns of RowGrams.Sums.
func PackedWidth(rank int) int { return rank*(rank+1)/2 + 1 }

// PackedCells is the number of cells in a row of RowGrams.Sums.
func PackedCells(packed []float64) float64 { return packed[len(packed)-1] }

// packOuter sets packed to the upper triangle of xxᵀ, followed by a count of one cell.
func packOuter(packed, x []float64) {
	for f, v := range x {
		floats.ScaleTo(packed[:len(x)-f], v, x[f:])
		packed = packed[len(x)-f:]
	}
	packed[0] = 1
}

// Unpack adds a packed Gram matrix to a symmetric one, and returns its number of cells.
func Unpack(gram kernel.Matrix, packed []float64) float64 {
	stride := gram.Stride()
	for f := range gram.Rows {
		row := gram.Data[f*stride+f:][:gram.Rows-f]
		column := gram.Data[f*stride+f:]
		for k, x := range packed[:len(row)] {
			row[k] += x
			column[k*stride] = row[k]
		}
		packed = packed[len(row):]
	}
	return packed[0]
}

// maskMemo is what a mask keeps for its Gram matrices, by its layout.
type maskMemo struct {
	tree   treeMemo
	sliced slicings
}

// sums returns the Gram matrices of the listed cells.
func (m *mask) sums(mode int, factors []Factor, memo *maskMemo, threads int) RowGrams {
	if len(m.rows[mode]) == 0 {
		return RowGrams{Sums: kernel.Matrix{Cols: PackedWidth(rankOf(factors, mode))}}
	}
	if _, isDense := m.ones.(*tiles); isDense {
		return m.denseSums(mode, factors, &memo.tree, threads)
	}
	if memo.sliced[mode] == nil {
		m.slice(&memo.sliced, threads)
	}
	swept := memo.sliced[mode].sweep(Sweep{Mode: mode, Factors: factors, Derivatives: 2}, threads)
	return RowGrams{m.rows[mode], swept.Grams.Sums}
}

// slice sorts the listed cells by each mode's touched rows.
func (m *mask) slice(all *slicings, threads int) {
	cells := unweighted(batchesOf(m.ones))
	for i := range cells {
		cells[i].Values = nil
	}
	parallel.For(threads, len(m.rows), func(_, mode int) {
		all[mode] = sortedBy(len(m.rows[mode]), len(m.rows), mode, cells)
		for other, places := range all[mode].index {
			for i, place := range places {
				places[i] = m.rows[other][place]
			}
		}
	})
}

// denseSums uses that kkᵀ is the elementwise product of each factor row's outer product.
// So the Gram matrices are an MTTKRP of the mask with those as wider factors.
func (m *mask) denseSums(mode int, factors []Factor, memo *treeMemo, threads int) RowGrams {
	width := PackedWidth(rankOf(factors, mode))
	outer := make([]Factor, len(factors))
	parallel.For(threads, len(factors), func(_, other int) {
		if other == mode {
			return
		}
		outer[other] = Factor{kernel.NewMatrix(len(m.rows[other]), width), factors[other].Stamp}
		for i, row := range m.rows[other] {
			packOuter(outer[other].Row(i), factors[other].Row(int(row)))
		}
	})
	return RowGrams{m.rows[mode], m.ones.mttkrp(mode, outer, memo, threads)}
}

// squares returns each component's sum of squares over the listed cells, without its weight.
func (m *mask) squares(rows []kernel.Matrix, threads int) []float64 {
	sums := make([]float64, rows[0].Cols)
	if len(m.rows[0]) == 0 {
		return sums
	}
	var squared []Factor
	for mode, touched := range m.rows {
		factor := kernel.NewMatrix(len(touched), len(sums))
		source := kernel.Indexed{Rows: rows[mode], Index: touched}
		kernel.RowProducts(kernel.Indexed{Rows: factor}, nil, []kernel.Indexed{source, source}, 0, len(touched))
		squared = append(squared, NewFactor(factor))
	}
	products := m.ones.mttkrp(0, squared, new(treeMemo), threads)
	floats.Mul(products.Data, squared[0].Data)
	for i := range products.Rows {
		floats.Add(sums, products.Row(i))
	}
	return sums
}

// GramCorrections returns this block's terms of each row's Gram matrix over the observed cells. If fromNothing, they are
// the sums over its observed cells. Otherwise they are minus the sums over its missing cells, to add to the Gram over all cells.
func (b *Block) GramCorrections(mode int, factors []Factor, fromNothing bool, memo *Memo, threads int) RowGrams {
	var listed RowGrams
	listsObserved := b.listsObserved()
	if b.mask != nil {
		listed = b.mask.sums(mode, factors, &memo.mask, threads)
	}
	if !listsObserved {
		floats.Scale(-1, listed.Sums.Data)
	}
	if listsObserved == fromNothing {
		return listed
	}
	// The caller needs the sums over the cells that the mask does not list: the observed ones to add to
	// zero, or the missing ones to subtract. Those are the sums over a whole slice less the listed ones.
	whole := packGram(kernel.Hadamard(gramsOf(factors, mode), mode), b.sliceCells(mode))
	if listsObserved {
		floats.Scale(-1, whole)
	}
	return listed.plusEverywhere(whole, b.Shape[mode])
}

func (b *Block) sliceCells(mode int) float64 { return Cells(b.Shape) / float64(b.Shape[mode]) }

// gramsOf returns AᵀA for each factor but skip.
func gramsOf(factors []Factor, skip int) []kernel.Matrix {
	grams := make([]kernel.Matrix, len(factors))
	for mode, factor := range factors {
		if mode != skip {
			grams[mode] = kernel.NewMatrix(factor.Cols, factor.Cols)
			factor.AddGram(grams[mode])
		}
	}
	return grams
}
