package block

import (
	"cmp"
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/wire"
)

// MostOutliers bounds a list of outliers.
const MostOutliers = 250_000

// Outlier is a cell of the whole tensor that a model misses by far.
type Outlier struct {
	Cell         []int
	Value, Model float64
}

// Furthest sorts outliers, the furthest first, and returns at most MostOutliers of them.
func Furthest(outliers []Outlier) []Outlier {
	slices.SortFunc(outliers, func(a, b Outlier) int {
		order := cmp.Compare(math.Abs(b.Value-b.Model), math.Abs(a.Value-a.Model))
		if order != 0 {
			return order
		}
		return slices.Compare(a.Cell, b.Cell)
	})
	return outliers[:min(len(outliers), MostOutliers)]
}

// outliersWithin returns those in the first mode's rows from first to end.
func outliersWithin(outliers []Outlier, first, end int) (within []Outlier) {
	for _, o := range outliers {
		if first <= o.Cell[0] && o.Cell[0] < end {
			within = append(within, o)
		}
	}
	return within
}

// CodeOutliers codes a list.
func CodeOutliers(c *wire.Codec, outliers *[]Outlier) {
	wire.List(c, outliers, func(c *wire.Codec, o *Outlier) {
		wire.List(c, &o.Cell, wire.Int)
		c.Floats(&o.Value, &o.Model)
	})
}
