package prepare

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// Part is a block that is to be prepared.
type Part struct {
	*block.Block
	// Origin is where it starts in the tensor.
	Origin  []int
	Threads int
}

// Run measures the tables of a tensor that is one block, and returns its prepared form.
func (r *Record) Run(whole *block.Block) (*block.Block, error) {
	part := Part{Block: whole, Origin: make([]int, len(r.Shape))}
	for table := range r.Tables() {
		sums, err := r.Measure(table, part)
		if err != nil {
			return nil, err
		}
		if err := r.Settle(table, []Total{{Origin: part.Origin, Shape: r.Shape, Sums: sums}}); err != nil {
			return nil, err
		}
	}
	return r.Apply(part)
}

// Apply returns the prepared form of a block. Every table must be measured.
func (r *Record) Apply(p Part) (*block.Block, error) {
	draft, err := r.Converter().convert(p)
	if err != nil {
		return nil, err
	}
	return draft.Build(p.Threads), nil
}

// changesZeros says that a step may give a cell that is zero another value.
func (r Recipe) changesZeros() bool { return r.MaskScatter > 0 || len(r.Center) > 0 }

// fillsMissing says that the mask's known zeros replace missing cells too. A weight of 0 leaves a cell out on purpose.
func (c Converter) fillsMissing(p Part) bool {
	return c.record.MaskVersion == maskWithZeros && c.record.Scatter != nil && c.record.Scatter.IsDense && !p.IsWeighted()
}

// draft copies the cells that a step may change.
func (c Converter) draft(p Part) *block.Draft {
	if c.fillsMissing(p) {
		return p.WholeDraft()
	}
	return p.Draft(c.record.changesZeros())
}

// convert takes a copy of a block through the steps.
func (c Converter) convert(p Part) (*block.Draft, error) {
	draft := c.draft(p)
	var isRefused atomic.Bool
	draft.Change(p.Threads, func(batch block.Entries) {
		c.mask(batch, p)
		if c.transform.firstRefused(batch.Values) >= 0 {
			isRefused.Store(true)
			return
		}
		c.transform.apply(batch.Values)
		c.standardize(batch, p.Origin)
	})
	if isRefused.Load() {
		return nil, c.refusal(p)
	}
	return draft, nil
}

// refusal names the first value that the transform is not defined for, whichever a thread met first.
func (c Converter) refusal(p Part) error {
	index := slices.Clone(p.Origin)
	var value float64
	for batch := range p.Draft(false).Drain {
		c.mask(batch, p)
		i := c.transform.firstRefused(batch.Values)
		if i < 0 {
			continue
		}
		for mode := range index {
			index[mode] += int(batch.Index[mode][i])
		}
		value = batch.Values[i]
		break
	}
	return fault.Invalidf("{Preparation.Transform} %s needs values %s, but the cell in rows %s (counting from 1) is %v",
		c.record.Transform, c.transform.needs, fromOne(index), value)
}

func (c Converter) mask(batch block.Entries, p Part) {
	s := c.record.Scatter
	if s == nil {
		return
	}
	width := c.record.MaskScatter
	fillsMissing := c.fillsMissing(p)
	for i, value := range batch.Values {
		emission := s.Emission.at(batch, i, p.Origin)
		excitation := s.Excitation.at(batch, i, p.Origin)
		switch {
		case math.IsNaN(value) && !fillsMissing:
		case c.record.MaskVersion == maskWithZeros && isDark(emission, excitation, width):
			batch.Values[i] = 0
		case isScatter(emission, excitation, width):
			batch.Values[i] = math.NaN()
		}
	}
}

// roundingError is the size, relative to the value before centring, below which a centred value is zero.
// Scaling would otherwise blow up what rounding leaves of a constant slice.
const roundingError = 1e-13

// standardize centres and scales.
func (c Converter) standardize(batch block.Entries, origin []int) {
	var room [2 * block.MaxOrder][]float64
	tables := room[:len(c.grids)]
	for table, g := range c.grids {
		tables[table] = c.record.Numbers[table][g.position(origin):]
	}
	centrings := len(c.record.Center)
	for i, value := range batch.Values {
		negligible := roundingError * math.Abs(value)
		for table, numbers := range tables {
			number := numbers[c.grids[table].entryPosition(batch, i)]
			switch {
			case table >= centrings:
				value /= number
			case math.Abs(value-number) <= negligible:
				value = 0
			default:
				value -= number
			}
		}
		batch.Values[i] = value
	}
}
