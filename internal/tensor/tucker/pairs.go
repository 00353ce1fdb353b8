package tucker

import "github.com/meshntf/meshntf/internal/tensor/kernel"

// With missing cells a fit needs sums over cells of products of two core values. Those are Tucker products too,
// with each row a of a factor replaced by the upper triangle of aaᵀ, row by row, and then a one that counts the cell.

// PairShape returns the shape of the core that goes with such rows.
func PairShape(shape []int) []int {
	paired := make([]int, len(shape))
	for mode, length := range shape {
		paired[mode] = length*(length+1)/2 + 1
	}
	return paired
}

// pairPlace is the place of the columns f and g in such a row.
func pairPlace(length, f, g int) int {
	low := min(f, g)
	return low*length - low*(low+1)/2 + max(f, g)
}

// eachPairRow visits each position i of a core, with the places in a paired core of its pairs with every position.
func eachPairRow(shape []int, visit func(i int, index, places []int)) {
	paired := PairShape(shape)
	places := make([]int, Cells(shape))
	for i := range places {
		index := Core{Shape: shape}.Index(i)
		places[0] = 0
		count := 1
		for mode, length := range shape {
			// Going backwards, no place is overwritten before it is read.
			for j := count - 1; j >= 0; j-- {
				first := places[j] * paired[mode]
				for g := range length {
					places[j*length+g] = first + pairPlace(length, index[mode], g)
				}
			}
			count *= length
		}
		visit(i, index, places)
	}
}

// Pairs returns the paired core whose product along a mode gives each row's Gram matrix, packed in the same way.
func (c Core) Pairs(mode int) Core {
	pairs := Zeros(PairShape(c.Shape))
	eachPairRow(c.Shape, func(i int, index, places []int) {
		c.EachRun(mode, func(slice, lo, hi int) {
			for j := lo; slice >= index[mode] && j < hi; j++ {
				pairs.Values[places[j]] += c.Values[i] * c.Values[j]
			}
		})
	})
	pairs.Values[len(pairs.Values)-1] = 1
	return pairs
}

// Unpair returns the matrix, with a row and a column for each value of a core, that a paired core holds.
func Unpair(shape []int, pairs []float64) kernel.Matrix {
	m := kernel.NewMatrix(Cells(shape), Cells(shape))
	eachPairRow(shape, func(i int, _, places []int) {
		row := m.Row(i)
		for j, place := range places {
			row[j] = pairs[place]
		}
	})
	return m
}
