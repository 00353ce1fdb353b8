package block

import (
	"math"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// support has bit f%16 set for each column f in which a row is not zero.
type support = uint16

const everyColumn = ^support(0)

func supportOf(paddedRow []float64) (s support) {
	for f := 0; f+4 <= len(paddedRow); f += 4 {
		four := paddedRow[f : f+4]
		s |= support(isSet(four[0])|isSet(four[1])<<1|isSet(four[2])<<2|isSet(four[3])<<3) << (f & 15)
	}
	return s
}

// isSet is 1 unless x is zero. It has no branch, which would often be mispredicted.
func isSet(x float64) uint64 {
	magnitude := math.Float64bits(x) << 1
	return (magnitude | -magnitude) >> 63
}

// supportMemo has the supports of a factor's rows, which serve the updates of all other modes.
type supportMemo struct {
	stamp uint64
	rows  []support
}

func (m *supportMemo) has(f Factor) bool { return len(m.rows) == f.Rows && m.stamp == f.Stamp }

func (m *supportMemo) of(f Factor, threads int) []support {
	if m.has(f) {
		return m.rows
	}
	if len(m.rows) != f.Rows {
		m.rows = bulk.Unset[support](f.Rows)
	}
	m.stamp = f.Stamp
	stride := f.Stride()
	lanes := lanesFor(f.Rows)
	parallel.For(threads, lanes, func(_, lane int) {
		lo, hi := parallel.Span(f.Rows, lanes, lane)
		for i := lo; i < hi; i++ {
			row := f.Data[i*stride:][:stride]
			m.rows[i] = 0
			if !kernel.IsZero(row) {
				m.rows[i] = supportOf(row)
			}
		}
	})
	return m.rows
}
