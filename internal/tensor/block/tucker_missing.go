package block

import (
	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/tucker"
)

// isEmpty says that no cell is listed.
func (m *mask) isEmpty() bool { return m == nil || len(m.rows[0]) == 0 }

// paired returns the mask with the outer products of the factors' rows, but for mode skip, as wider factors.
func (m *mask) paired(factors []Factor, skip int, memo *TuckerMemo, threads int) contraction {
	outer := make([]Factor, len(factors))
	for mode, factor := range factors {
		if mode == skip {
			continue
		}
		outer[mode] = Factor{kernel.NewMatrix(len(m.rows[mode]), PackedWidth(factor.Cols)), factor.Stamp}
		for i, row := range m.rows[mode] {
			packOuter(outer[mode].Row(i), factor.Row(int(row)))
		}
	}
	return newContraction(m.ones, outer, &memo.mask, threads)
}

// tuckerSums returns the Gram matrices of the listed cells.
func (m *mask) tuckerSums(mode int, core tucker.Core, factors []Factor, memo *TuckerMemo, threads int) RowGrams {
	if m.isEmpty() {
		return RowGrams{Sums: kernel.Matrix{Cols: PackedWidth(core.Shape[mode])}}
	}
	rows := m.rows[mode]
	return RowGrams{rows, m.paired(factors, mode, memo, threads).products(mode, len(rows), core.Pairs(mode))}
}

// packGram returns the upper triangle of a Gram matrix, and then the number of its cells.
func packGram(gram kernel.Matrix, cells float64) []float64 {
	packed := make([]float64, PackedWidth(gram.Rows))
	pack(packed, gram, cells)
	return packed
}

// TuckerCorrections is GramCorrections for a Tucker model.
func (b *Block) TuckerCorrections(mode int, core tucker.Core, factors []Factor, fromNothing bool, memo *TuckerMemo, threads int) RowGrams {
	listed := b.mask.tuckerSums(mode, core, factors, memo, threads)
	if !b.listsObserved() {
		floats.Scale(-1, listed.Sums.Data)
	}
	if b.listsObserved() == fromNothing {
		return listed
	}
	whole := packGram(core.Gram(mode, gramsOf(factors, mode)), b.sliceCells(mode))
	if b.listsObserved() {
		floats.Scale(-1, whole)
	}
	return listed.plusEverywhere(whole, b.Shape[mode])
}

// plusEverywhere returns Gram matrices for all rows: a packed one, plus those of g.
func (g RowGrams) plusEverywhere(packed []float64, rows int) RowGrams {
	all := RowGrams{allRows(rows), kernel.NewMatrix(rows, len(packed))}
	for i := range rows {
		copy(all.Sums.Row(i), packed)
	}
	for i, row := range g.Rows {
		floats.Add(all.Sums.Row(int(row)), g.Sums.Row(i))
	}
	return all
}

// CoreGram returns the block's term of the Gram matrix of a core's values over the observed cells, as tucker.Unpair takes it.
func (b *Block) CoreGram(factors []Factor, memo *TuckerMemo, threads int) []float64 {
	var packed [][]float64
	for mode, gram := range gramsOf(factors, -1) {
		packed = append(packed, packGram(gram, float64(b.Shape[mode])))
	}
	sums := tucker.Outer(packed).Values
	sign := -1.0
	if b.listsObserved() {
		clear(sums)
		sign = 1
	}
	if !b.mask.isEmpty() {
		floats.AddScaled(sums, sign, b.mask.paired(factors, -1, memo, threads).project().Values)
	}
	return sums
}
