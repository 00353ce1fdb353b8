package block

import (
	"math"

	"github.com/meshntf/meshntf/internal/sys/bulk"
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

// oneIfAny is 0 for an empty support, and 1 otherwise.
func oneIfAny(s support) int { return (int(s) + int(everyColumn)) >> 16 }

// Supports has those of a factor's rows, once a product has needed them. They serve the updates of all other modes, one at a time.
type Supports struct {
	stamp uint64
	ofRow []support
	// isFilled is oneIfAny of each, in a table that is half as large.
	isFilled []byte
}

func (s *Supports) has(f Factor) bool { return len(s.ofRow) == f.Rows && s.stamp == f.Stamp }

// find makes s those of f.
func (s *Supports) find(f Factor, threads int) {
	if s.has(f) {
		return
	}
	if len(s.ofRow) != f.Rows {
		s.ofRow = bulk.Unset[support](f.Rows)
		s.isFilled = bulk.Unset[byte](f.Rows)
	}
	s.stamp = f.Stamp
	stride := f.Stride()
	inLanes(f.Rows, threads, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			row := f.Data[i*stride:][:stride]
			s.ofRow[i] = 0
			s.isFilled[i] = 0
			if !kernel.IsZero(row) {
				s.ofRow[i] = supportOf(row)
				s.isFilled[i] = 1
			}
		}
	})
}

func (s *Supports) bytes() int { return 2*len(s.ofRow) + len(s.isFilled) }
