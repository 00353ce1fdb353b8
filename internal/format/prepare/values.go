package prepare

import (
	"math"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// Converter takes values between the units of the data and those of the model. It is safe for concurrent use.
type Converter struct {
	record    *Record
	transform transform
	// grids has one for each table that is in use.
	grids []grid
}

// Converter returns that of a record whose tables are all measured. That of nil changes nothing.
func (r *Record) Converter() Converter {
	if r == nil {
		r = &Record{}
	}
	return r.converterBefore(r.Tables())
}

// converterBefore leaves out a table, and those after it.
func (r *Record) converterBefore(end int) Converter {
	c := Converter{record: r, transform: transformNamed(r.Transform)}
	for table := range end {
		c.grids = append(c.grids, newGrid(r.TableShape(table, r.Shape)))
	}
	return c
}

// Restore returns a model's value at a cell in the units of the data.
func (c Converter) Restore(value float64, index []int) float64 {
	for table := len(c.grids) - 1; table >= 0; table-- {
		number := c.record.Numbers[table][c.grids[table].position(index)]
		if c.record.Centers(table) {
			value += number
		} else {
			value *= number
		}
	}
	return c.transform.back(value)
}

// roundingError is the relative size below which a centred value is zero. Scaling would otherwise
// blow up what rounding leaves of a constant slice.
const roundingError = 1e-13

// prepared returns a cell's value in the units of the model, or NaN if it is missing.
func (c Converter) prepared(value float64, index []int) float64 {
	if c.isMasked(index) {
		return math.NaN()
	}
	value = c.transform.forward(value)
	negligible := roundingError * math.Abs(value)
	for table, g := range c.grids {
		number := c.record.Numbers[table][g.position(index)]
		switch {
		case !c.record.Centers(table):
			value /= number
		case math.Abs(value-number) <= negligible:
			value = 0
		default:
			value -= number
		}
	}
	return value
}

func (c Converter) isMasked(index []int) bool {
	return c.record.Scatter != nil && c.record.Scatter.covers(index, c.record.MaskScatter)
}

// prepareBatch rewrites some values of the block that starts at origin.
func (c Converter) prepareBatch(batch block.Entries, origin []int) {
	var room [block.MaxOrder]int
	index := room[:len(origin)]
	for i, value := range batch.Values {
		setIndex(index, origin, batch, i)
		batch.Values[i] = c.prepared(value, index)
	}
}

// setIndex sets index to the place of entry i in the whole tensor.
func setIndex(index, origin []int, batch block.Entries, i int) {
	for mode, first := range origin {
		index[mode] = first + int(batch.Index[mode][i])
	}
}

// changesZeros says that a step may give a cell that is zero another value.
func (r Recipe) changesZeros() bool { return r.MaskScatter > 0 || len(r.Center) > 0 }

// CheckValues refuses a block with a value that the transform is not defined for. It comes before the other steps on a block.
func (r *Record) CheckValues(b *block.Block, origin []int) error {
	c := r.converterBefore(0)
	if c.transform.refuses == nil {
		return nil
	}
	index := make([]int, len(origin))
	for batch := range b.Visit(false) {
		for i, value := range batch.Values {
			if !c.transform.refuses(value) {
				continue
			}
			setIndex(index, origin, batch, i)
			if !c.isMasked(index) {
				return fault.Invalidf("Preparation.Transform %s needs values %s, but the cell in rows %s (counting from 1) is %v",
					r.Transform, c.transform.needs, formatModes(index), value)
			}
		}
	}
	return nil
}

// Apply returns the prepared form of the block that starts at origin. Every table must be measured.
func (r *Record) Apply(b *block.Block, origin []int, threads int) *block.Block {
	c := r.Converter()
	return b.Changed(r.changesZeros(), threads, func(batch block.Entries) { c.prepareBatch(batch, origin) })
}

// Run measures the tables of a tensor that is one block, and returns its prepared form.
func (r *Record) Run(whole *block.Block) (*block.Block, error) {
	origin := make([]int, len(r.Shape))
	if err := r.CheckValues(whole, origin); err != nil {
		return nil, err
	}
	for table := range r.Tables() {
		total := Total{Origin: origin, Shape: r.Shape, Sums: r.Measure(table, whole, origin)}
		if err := r.Settle(table, []Total{total}); err != nil {
			return nil, err
		}
	}
	return r.Apply(whole, origin, 0), nil
}
