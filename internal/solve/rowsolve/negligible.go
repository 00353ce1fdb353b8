package rowsolve

import "math"

// In a very sparse tensor a component settles on a few rows, and its other values shrink with every update. They never
// reach zero, though, and each gives more rows a product, until the factors are full and no entry can be skipped.

// negligibleShare of the data's norm lies far under the rounding of every sum.
const negligibleShare = 1e-30

// negligibleSizes returns, for each column, the size under which a value adds less than that to the model.
// It returns nil where a zero may not stand in for such a value.
func (u *update) negligibleSizes() []float64 {
	if !u.zeroIsBest || !u.Op.Clip || u.hasOwnGrams() {
		return nil
	}
	sizes := make([]float64, len(u.weights))
	for f, weight := range u.weights {
		// A dead component needs its values to revive.
		if reach := math.Abs(weight) * math.Sqrt(u.Gram.Row(f)[f]); reach > 0 {
			sizes[f] = negligibleShare * math.Sqrt(u.Data.Energy) / reach
		}
	}
	return sizes
}

// dropNegligible sets those values to zero.
func (t *tile) dropNegligible() {
	for i := range t.z.Rows {
		row := t.z.Row(i)[:len(t.leastSizes)]
		for f, least := range t.leastSizes {
			// Sizes are ordered as their bits are. Zeros wrap around, so the branch is rarely taken.
			if math.Float64bits(row[f])<<1-1 < math.Float64bits(least)<<1 {
				row[f] = 0
			}
		}
	}
}
