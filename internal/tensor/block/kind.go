package block

import (
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/wire"
)

// Kind says which losses suit a block's values as they are fitted. The zero value describes no values.
type Kind struct {
	HasNegative bool `json:"has_negative,omitempty"`
	// NotCounts says that some value is no whole number from 0 to 2^53.
	NotCounts bool `json:"not_counts,omitempty"`
	// FourthPowers is the sum of those of counts, and zero for other values.
	FourthPowers float64 `json:"fourth_powers,omitempty"`
}

// Join returns the kind of two sets of values together.
func (k Kind) Join(other Kind) Kind {
	if k.NotCounts || other.NotCounts {
		return Kind{HasNegative: k.HasNegative || other.HasNegative, NotCounts: true}
	}
	return Kind{FourthPowers: k.FourthPowers + other.FourthPowers}
}

// CodeKind codes k.
func CodeKind(c *wire.Codec, k *Kind) {
	c.Bool(&k.HasNegative)
	c.Bool(&k.NotCounts)
	c.Floats(&k.FourthPowers)
}

// Kind is exact about negative values. The rest is only for advice, so a large dense block
// estimates it from evenly spaced runs of cells, which keeps reading an array fast.
func (b *Block) Kind() (kind Kind) {
	const largestCount, runLength, sampledCells = 1 << 53, 512, 1 << 20
	if b.HasNegative() {
		return Kind{HasNegative: true, NotCounts: true}
	}
	values := b.storedValues()
	stride := 1
	if _, isTiled := b.values.(*tiles); isTiled {
		stride = len(values)/sampledCells | 1 // odd, as sizes are often even
	}
	for lo := 0; lo < len(values); lo += stride * runLength {
		for _, x := range values[lo:min(lo+runLength, len(values))] {
			if x > largestCount || x != math.Trunc(x) {
				return Kind{NotCounts: true}
			}
			kind.FourthPowers += (x * x) * (x * x)
		}
	}
	kind.FourthPowers *= float64(stride)
	return kind
}

// HasNegative says whether a value is below zero. It may read the values.
func (b *Block) HasNegative() bool {
	return !b.isKnownNonNegative && slices.ContainsFunc(b.storedValues(), isNegative)
}

func isNegative(x float64) bool { return x < 0 }

// storedValues returns the layout's own memory, which has each nonzero once, and perhaps zeros.
func (b *Block) storedValues() []float64 {
	switch l := b.values.(type) {
	case *tiles:
		return l.data
	case *fibers:
		return l.along[0].values
	default:
		return l.(*coordinates).Values
	}
}
