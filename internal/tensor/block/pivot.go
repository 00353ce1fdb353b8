package block

import (
	"github.com/meshntf/meshntf/internal/sys/parallel"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Tiles can be multiplied along the last mode of either side, because consecutive indices of that mode are
// adjacent. The longer of these two modes is called the pivot. All other modes are merged into one index,
// called the rest, in which the modes on the pivot's side vary slowest.

func pivotOf(shape []int, modes [2][]int) (side, mode int) {
	first := modes[0][len(modes[0])-1]
	second := modes[1][len(modes[1])-1]
	if shape[first] > shape[second] {
		return 0, first
	}
	return 1, second
}

// Pivot is the mode that a Tucker product of tiles takes first. Its length decides how much memory that takes.
func Pivot(shape []int) int {
	_, mode := pivotOf(shape, splitModes(shape))
	return mode
}

func (t *tiles) pivot() (side, mode int) {
	return pivotOf(t.shape, [2][]int{t.sides[0].modes, t.sides[1].modes})
}

// strips is the number of strips. A strip is the whole pivot by as many indices of the rest as a tile is wide.
func (t *tiles) strips() int {
	side, mode := t.pivot()
	return t.sides[side].tuples / t.shape[mode] * t.count(1-side)
}

// piece is the part of a strip in one tile: rows lo to hi of the pivot by rows first to end of the rest.
type piece struct {
	values             kernel.Strided
	lo, hi, first, end int
	ahead              []float64 // the next tile, to prefetch
}

func (t *tiles) eachPiece(strip, endStrip int, visit func(piece)) {
	side, mode := t.pivot()
	other := 1 - side
	length := t.shape[mode]
	for ; strip < endStrip; strip++ {
		outer := strip / t.count(other)
		band := strip % t.count(other)
		first, end := t.extent(other, band)
		rest := outer * t.sides[other].tuples
		origin := outer * length
		for lo := 0; lo < length; {
			i := (origin + lo) / t.edge[side]
			top, bottom := t.extent(side, i)
			p := piece{values: t.tile(side, i, band), lo: lo, hi: min(length, bottom-origin), first: rest + first, end: rest + end}
			p.values.Data = p.values.Data[(origin+lo-top)*p.values.RowStep:]
			lo = p.hi
			if lo < length {
				p.ahead = t.tile(side, i+1, band).Data
			} else {
				p.ahead = t.tile(side, origin/t.edge[side], (band+1)%t.count(other)).Data
			}
			visit(p)
		}
	}
}

// timesBasis sums over the pivot: out has a row for each index of the rest.
func (t *tiles) timesBasis(out, basis kernel.Matrix, threads int) {
	strips := t.strips()
	tasks := min(strips, 4*maxLanes)
	parallel.For(threads, tasks, func(_, task int) {
		lo, hi := parallel.Span(strips, tasks, task)
		t.eachPiece(lo, hi, func(p piece) {
			multiply := kernel.MulAdd
			if p.lo == 0 {
				multiply = kernel.Mul
			}
			multiply(out.Slice(p.first, p.end), p.values.T(), basis.Slice(p.lo, p.hi), p.ahead)
		})
	})
}

// timesRest sums over the rest: out has a row for each row of the pivot.
func (t *tiles) timesRest(out, rest kernel.Matrix, threads int) {
	sumOfLanes(out, t.strips(), threads, func(sum kernel.Matrix, lo, hi int) {
		t.eachPiece(lo, hi, func(p piece) {
			kernel.MulAdd(sum.Slice(p.lo, p.hi), p.values, rest.Slice(p.first, p.end), p.ahead)
		})
	})
}
