package diagnose

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// bestPairs pairs as many rows of score with columns as there can be, for the greatest total.
// The pairs are in the order of their rows. Scores must be finite.
func bestPairs(score *mat.Dense) []Pair {
	rows, columns := score.Dims()
	// Padding to a square with zeros lets the surplus rows or columns go unpaired at no cost.
	a := newAssignment(max(rows, columns), func(row, column int) float64 {
		if row >= rows || column >= columns {
			return 0
		}
		return -score.At(row, column)
	})
	for row := range a.size {
		a.insert(row)
	}
	var pairs []Pair
	for column, row := range a.owner[:columns] {
		if row < rows {
			pairs = append(pairs, Pair{A: row, B: column, Score: score.At(row, column)})
		}
	}
	slices.SortFunc(pairs, func(p, q Pair) int { return p.A - q.A })
	return pairs
}

// assignment is the state of the Hungarian method, in its O(n³) form with shortest augmenting paths.
type assignment struct {
	size int
	cost func(row, column int) float64
	// owner is each column's row, or -1. Its extra last column holds the row being inserted.
	owner                 []int
	rowPrice, columnPrice []float64
}

func newAssignment(size int, cost func(row, column int) float64) *assignment {
	return &assignment{
		size:        size,
		cost:        cost,
		owner:       slices.Repeat([]int{-1}, size+1),
		rowPrice:    make([]float64, size),
		columnPrice: make([]float64, size+1),
	}
}

// insert gives row a column, moving earlier rows along the cheapest path to a free one.
func (a *assignment) insert(row int) {
	slack := slices.Repeat([]float64{math.Inf(1)}, a.size+1)
	from := make([]int, a.size)
	reached := make([]bool, a.size+1)
	at := a.size
	a.owner[at] = row
	for a.owner[at] >= 0 {
		reached[at] = true
		holder := a.owner[at]
		nearest := -1
		for column := range a.size {
			if reached[column] {
				continue
			}
			reduced := a.cost(holder, column) - a.rowPrice[holder] - a.columnPrice[column]
			if reduced < slack[column] {
				slack[column] = reduced
				from[column] = at
			}
			if nearest < 0 || slack[column] < slack[nearest] {
				nearest = column
			}
		}
		step := slack[nearest]
		for column, inTree := range reached {
			if inTree {
				a.rowPrice[a.owner[column]] += step
				a.columnPrice[column] -= step
			} else {
				slack[column] -= step
			}
		}
		at = nearest
	}
	for ; at != a.size; at = from[at] {
		a.owner[at] = a.owner[from[at]]
	}
}
