package block

import (
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/storage/wire"
	"github.com/meshntf/meshntf/internal/sys/parallel"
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

// Kind reads the values.
func (b *Block) Kind(threads int) (all Kind) {
	values := b.storedValues()
	kinds := make([]Kind, lanesFor(len(values)))
	parallel.For(threads, len(kinds), func(_, lane int) {
		lo, hi := parallel.Span(len(values), len(kinds), lane)
		kinds[lane] = kindOf(values[lo:hi])
	})
	for _, kind := range kinds {
		all = all.Join(kind)
	}
	return all
}

func kindOf(values []float64) (kind Kind) {
	const largestCount = 1 << 53
	for i, x := range values {
		if x < 0 || x > largestCount || x != math.Trunc(x) {
			return Kind{HasNegative: slices.ContainsFunc(values[i:], isNegative), NotCounts: true}
		}
		kind.FourthPowers += (x * x) * (x * x)
	}
	return kind
}

// HasNegative says whether a value is below zero. It reads the values.
func (b *Block) HasNegative() bool { return slices.ContainsFunc(b.storedValues(), isNegative) }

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
