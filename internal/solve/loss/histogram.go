package loss

import (
	"math"

	"github.com/meshntf/meshntf/internal/tensor/block"
)

// histogramBins are those of every histogram. Sizes beyond the ends count in the end bins.
const histogramBins = 512

// binning sorts sizes by the leading bits of their floats. Counts add up exactly, so quantiles need no sorting across blocks.
type binning struct {
	// dropped is the number of bits that are ignored, and first the leading bits of the first bin.
	dropped uint
	first   int
}

const mantissaBits = 52

// octavesBelow has a bin for each power of two, from far under a size to some way over it.
func octavesBelow(size float64) binning {
	const octavesOver = 64
	b := binning{dropped: mantissaBits}
	b.first = b.leadingBits(size) + octavesOver - histogramBins
	return b
}

// fineAround has 16 bins for each power of two on both sides of a size.
func fineAround(size float64) binning {
	b := binning{dropped: mantissaBits - 4}
	b.first = b.leadingBits(size) - histogramBins/2
	return b
}

func (b binning) leadingBits(size float64) int { return int(math.Float64bits(size) >> b.dropped) }

// bin takes a size that is not negative.
func (b binning) bin(size float64) int {
	return min(max(b.leadingBits(size)-b.first, 0), histogramBins-1)
}

// edge is the least size of a bin.
func (b binning) edge(bin int) float64 {
	return math.Float64frombits(uint64(max(b.first+bin, 0)) << b.dropped)
}

// quantile returns the size that a share of those counted are under.
func (b binning) quantile(counts []float64, share float64) float64 {
	var wanted float64
	for _, count := range counts {
		wanted += share * count
	}
	for bin, count := range counts {
		if count > 0 && wanted <= count {
			return b.edge(bin) + (b.edge(bin+1)-b.edge(bin))*wanted/count
		}
		wanted -= count
	}
	return 0
}

func octavesOf(data block.Stats) binning { return octavesBelow(math.Sqrt(data.Energy)) }
