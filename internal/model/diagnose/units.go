package diagnose

import (
	"math"

	"github.com/meshntf/meshntf/internal/tensor/block"
)

// Levels sort a mode's slices by the share of the data's squares that one of their cells has. Each level has half that of the one before.
type Levels [256]struct{ slices, cells float64 }

// AddSlices counts some slices of a mode, from its row first on. With weights, a slice is only small if it is so under those too.
func (f *Findings) AddSlices(mode, first int, scores block.SliceScores) {
	if f.Levels == nil || f.Data.Weight > 0 && f.Weighted == nil {
		return
	}
	levels := &f.Levels[mode]
	for i, energy := range scores.Energy {
		if energy == 0 {
			continue
		}
		share := energy / f.Data.Energy
		if f.Weighted != nil {
			share = max(share, f.Weighted[mode][first+i])
		}
		_, exponent := math.Frexp(share / scores.Observed[i])
		level := &levels[min(max(-exponent, 0), len(levels)-1)]
		level.slices++
		level.cells += scores.Observed[i]
	}
}

// faint counts the slices beyond a wide gap in size, and returns its width in levels. The tails of a peak fall off
// without such a gap, and a blank is no smaller than the misfit elsewhere.
func (l *Levels) faint(misfit float64) (count float64, gap int) {
	const wideGap, fewest, underMisfit, exact = 14, 0.05, 0.1, 1e-10
	for _, level := range l {
		count += level.slices
	}
	all := count
	var top, previous int
	var cells float64
	for at, level := range l {
		if level.slices == 0 {
			continue
		}
		if cells == 0 {
			top, previous = at, at
		}
		gap = at - previous
		isLost := math.Ldexp(cells, -at) <= underMisfit*max(misfit, exact)
		if gap >= max(wideGap, (previous-top)/2) && isLost && count >= min(2, fewest*all) {
			return count, gap
		}
		count -= level.slices
		cells += level.cells
		previous = at
	}
	return 0, 0
}

func (j *judge) warnOfUnits() {
	for mode := range j.Levels {
		if count, gap := j.Levels[mode].faint(j.Misfit); count > 0 {
			j.warn(CodeFaint, nil, "In mode %d, %.0f of the slices are smaller than all others by a factor of about %.0e, so they count for nothing in the fit. "+
				"If they are in another unit, {Preparation.Scale} %[1]d gives that mode's slices the same size.", mode+1, count, math.Exp2(float64(gap)/2))
			return
		}
	}
}
