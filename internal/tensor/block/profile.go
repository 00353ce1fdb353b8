package block

import (
	"cmp"
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/wire"
)

// Range describes the values of entries as the input lists them, apart from zeros and NaN. The zero value stands for none.
type Range struct {
	Lowest      float64 `json:"lowest"`
	Highest     float64 `json:"highest"`
	HasFraction bool    `json:"has_fraction"`
}

// RangeOf describes some values.
func RangeOf(values []float64) Range {
	r := Range{Lowest: math.Inf(1), Highest: math.Inf(-1)}
	for _, x := range values {
		if x == 0 || math.IsNaN(x) {
			continue
		}
		if x < r.Lowest {
			r.Lowest = x
		}
		if x > r.Highest {
			r.Highest = x
		}
		r.HasFraction = r.HasFraction || x != math.Trunc(x)
	}
	if r.Lowest > r.Highest {
		return Range{}
	}
	return r
}

// Join returns the range of two sets of values together.
func (r Range) Join(other Range) Range {
	switch {
	case r == Range{}:
		return other
	case other == Range{}:
		return r
	}
	return Range{min(r.Lowest, other.Lowest), max(r.Highest, other.Highest), r.HasFraction || other.HasFraction}
}

// CodeRange codes r.
func CodeRange(c *wire.Codec, r *Range) {
	c.Floats(&r.Lowest, &r.Highest)
	c.Bool(&r.HasFraction)
}

// Peak is a large slice.
type Peak struct {
	// Row is that of the whole tensor.
	Row    int     `json:"row"`
	Energy float64 `json:"energy"`
}

// CodePeak codes p.
func CodePeak(c *wire.Codec, p *Peak) {
	wire.Int(c, &p.Row)
	c.Floats(&p.Energy)
}

// keptPeaks bounds what a block reports of a mode. A slice that it leaves out has at most
// this fraction of what the others hold there, so a slice with nearly all of a tensor's energy loses little.
const keptPeaks = 8

// Peaks returns each mode's largest slices, largest first, for the block that starts at origin.
func (b *Block) Peaks(origin []int, threads int) [][]Peak {
	peaks := make([][]Peak, len(b.Shape))
	for mode, energies := range b.sliceEnergy(threads) {
		var largest []Peak
		floor := 0.0
		for row, energy := range energies {
			if energy <= floor {
				continue
			}
			largest = append(largest, Peak{origin[mode] + row, energy})
			SortPeaks(largest)
			if len(largest) > keptPeaks {
				largest = largest[:keptPeaks]
				floor = largest[keptPeaks-1].Energy
			}
		}
		peaks[mode] = largest
	}
	return peaks
}

// SortPeaks puts the largest first.
func SortPeaks(peaks []Peak) {
	slices.SortFunc(peaks, func(a, b Peak) int { return cmp.Or(cmp.Compare(b.Energy, a.Energy), cmp.Compare(a.Row, b.Row)) })
}
