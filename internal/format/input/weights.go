package input

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Weights are a second tensor, which has the weights of the first one's cells.
type Weights struct {
	*Description
	Splits []Split
	// IsFile says that they have files of their own, and are no variable of the first tensor's.
	IsFile bool
}

// IsWeighted says that the cells have weights: in a column, unless Weights is set.
func (d *Description) IsWeighted() bool { return d.Options.Weight != "" }

// WeightFiles returns the files that only the weights are in.
func (d *Description) WeightFiles() []File {
	if d.Weights == nil || !d.Weights.IsFile {
		return nil
	}
	return d.Weights.Files
}

// Weigh gives the next row of a table, whose values are in the chunk already, its weight.
// A row of weight 0 becomes one without values, and a missing value has the weight NaN.
func (c *Chunk) Weigh(weight float64, valuesPerRow int) error {
	row := c.Values[len(c.Weights):][:valuesPerRow]
	switch {
	case weight < 0 || math.IsInf(weight, 0):
		return fmt.Errorf("the weight is %v, but must be finite and not negative", weight)
	case math.IsNaN(weight) && slices.ContainsFunc(row, func(x float64) bool { return !math.IsNaN(x) }):
		return errors.New("the row has a value but no weight; a weight of 0 leaves a row out")
	}
	for i, x := range row {
		if weight == 0 || math.IsNaN(x) {
			row[i] = math.NaN()
			c.Weights = append(c.Weights, math.NaN())
		} else {
			c.Weights = append(c.Weights, weight)
		}
	}
	return nil
}
