package columns

import (
	"slices"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// findWeight resolves Options.Weight, and keeps that column from becoming a mode or a value by default.
func (c *chooser) findWeight() error {
	if c.req.Weight == "" {
		return nil
	}
	column, err := find(c.names, c.req.Weight, fault.Textf("{Options.Weight} matches no file. As a column it"))
	switch {
	case err != nil:
		return err
	case column >= len(c.Header):
		return fault.Invalidf("{Options.Weight} names %q, which is a folder", c.names[column])
	case c.req.Layout == input.Matrix:
		return fault.Invalidf("a matrix has no column of weights; give {Options.Weight} a second matrix, or give {Options.Layout} long or wide")
	}
	c.weight = []int{column}
	c.unused[column] = true
	return nil
}

func (c *chooser) checkWeight() error {
	if c.weight == nil || !c.isMode(c.weight[0]) {
		return nil
	}
	return fault.Invalidf("column %q is in both {Options.Modes} and {Options.Weight}", c.names[c.weight[0]])
}

// findWeightsAsValues picks the values of a long table of weights, whose options are those of the data: the one column that is left beside
// the modes, or else the one called weight, or else those of Options.Value. Without any of these, the usual default holds.
func (c *chooser) findWeightsAsValues() error {
	own, _ := c.candidates()
	left := slices.DeleteFunc(own, c.isMode)
	called := slices.Concat(matches(c.names, "weight"), matches(c.names, "weights"))
	err := c.findValues()
	switch {
	case len(splitValue(c.names, c.req.Value)) > 1:
		return err
	case len(left) == 1:
		c.values = left
	case len(called) == 1 && !c.isMode(called[0]):
		c.values = called
	case err != nil:
		c.values = nil
	}
	if c.values == nil && c.modes != nil {
		return fault.Invalidf("it is not plain which of the columns %s has the weights; call it weight", list(c.names))
	}
	return nil
}
