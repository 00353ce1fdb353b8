package block

import "math"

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
