package main

import (
	"fmt"
	"slices"
)

const tileHeight = 6

// mulAdd emits c = base + a·b for one strip. A tile of six rows by eight columns has 24 sums in registers, and
// takes 10 loads for 24 multiply-adds. Apple's cores and Neoverse V1 need 16 sums to keep their four units busy, and N1 8.
func mulAdd(name string, vectors int, cache string) *function {
	f := declare(name, "c, a, b, base *float64, baseStride, stride, rowStep, colStep, rows, depth int, ahead *float64, aheadStep int")
	t := tile{function: f, cache: cache}
	t.allocate(vectors)
	rows := f.param("rows")
	for _, height := range []int{tileHeight, 4, 2, 1} {
		top := fmt.Sprintf("rows%d", height)
		f.label(top)
		f.emit("CMP $%d, %v", height, rows)
		f.emit("BLT %sDone", top)
		t.multiply(height)
		t.addSums(height)
		f.emit("SUB $%d, %v", height, rows)
		f.emit("B %s", top)
		f.label(top + "Done")
	}
	return f.finish()
}

// A tile has the registers of mulAdd.
type tile struct {
	*function
	cache string

	c, a, base, ahead                      general
	baseStride, stride, colStep, aheadStep general
	columnOfA, rowOfB, depth               general
	rowOffsets                             [tileHeight + 1]general // multiples of rowStep; the first is not used

	sums    [tileHeight][]neon
	strip   []neon
	scalars []neon
}

func (t *tile) allocate(vectors int) {
	t.c = t.param("c")
	t.a = t.param("a")
	t.base = t.param("base")
	t.ahead = t.param("ahead")
	t.baseStride = t.param("baseStride")
	t.stride = t.param("stride")
	t.colStep = t.param("colStep")
	t.aheadStep = t.param("aheadStep")
	t.columnOfA = t.newGeneral()
	t.rowOfB = t.newGeneral()
	t.depth = t.newGeneral()
	t.rowOffsets[1] = t.param("rowStep")
	for row := 2; row <= tileHeight; row++ {
		t.rowOffsets[row] = t.newGeneral()
		t.emit("ADD %v, %v, %v", t.rowOffsets[1], t.rowOffsets[row-1], t.rowOffsets[row])
	}
	for row := range t.sums {
		t.sums[row] = t.newVectors(vectors)
	}
	t.strip = t.newVectors(vectors)
	t.scalars = t.newVectors(2)
}

func (t *tile) multiply(height int) {
	t.zero(slices.Concat(t.sums[:height]...))
	t.emit("MOVD %v, %v", t.a, t.columnOfA)
	t.emit("MOVD %s, %v", t.argument("b"), t.rowOfB)
	t.emit("MOVD %s, %v", t.argument("depth"), t.depth)
	t.countDown(fmt.Sprintf("depth%d", height), t.depth, 1, func() {
		t.load(t.strip, t.rowOfB, 0)
		for row, sums := range t.sums[:height] {
			scalar := t.scalars[row%len(t.scalars)]
			if row == 0 {
				t.emit("FMOVD (%v), %s", t.columnOfA, scalar.low())
			} else {
				t.emit("FMOVD (%v)(%v), %s", t.columnOfA, t.rowOffsets[row], scalar.low())
			}
			for i, sum := range sums {
				t.applyByLow(fmlaByLow, sum, t.strip[i], scalar)
			}
		}
		t.emit("PRFM (%v), %s", t.ahead, t.cache)
		t.emit("ADD %v, %v", t.aheadStep, t.ahead)
		t.emit("ADD %v, %v", t.colStep, t.columnOfA)
		t.emit("ADD %v, %v", t.stride, t.rowOfB)
	})
	t.emit("ADD %v, %v", t.rowOffsets[height], t.a)
}

func (t *tile) addSums(height int) {
	for _, sums := range t.sums[:height] {
		t.alongRow(sums, t.strip[:2], t.base, func(sum, base neon) { t.apply(fadd, sum, sum, base) })
		t.store(sums, t.c, 0)
		t.emit("ADD %v, %v", t.baseStride, t.base)
		t.emit("ADD %v, %v", t.stride, t.c)
	}
}

// elementwise ends the function with a loop over n values. The body takes one vector of them.
func (f *function) elementwise(body func()) *function {
	f.countDown("loop", f.param("n"), vectorBytes/valueBytes, body)
	return f.finish()
}

func (f *function) clip(z, x, lo, hi neon) {
	f.apply(fmax, z, x, lo)
	f.apply(fmin, z, z, hi)
}

// combine emits dst = clip(a·x + b·y).
func combine() *function {
	f := declare("combineVectors", "dst, x, y *float64, n int, a, b, lo, hi float64")
	dst := f.param("dst")
	x := f.param("x")
	y := f.param("y")
	a := f.floatParam("a")
	b := f.floatParam("b")
	lo := f.floatParam("lo")
	hi := f.floatParam("hi")
	sums := f.newVectors(1)
	ys := f.newVectors(1)
	return f.elementwise(func() {
		f.loadNext(sums, x)
		f.loadNext(ys, y)
		for i, sum := range sums {
			f.apply(fmul, sum, sum, a)
			f.addProduct(sum, ys[i], b)
			f.clip(sum, sum, lo, hi)
		}
		f.storeNext(sums, dst)
	})
}

// reflect emits w = 2z - v and v += base - relax·z, where z = clip(v).
func reflect() *function {
	f := declare("reflectVectors", "w, v, base *float64, n int, relax, lo, hi float64")
	w := f.param("w")
	v := f.param("v")
	base := f.param("base")
	relax := f.floatParam("relax")
	lo := f.floatParam("lo")
	hi := f.floatParam("hi")
	xs := f.newVectors(1)
	bases := f.newVectors(1)
	mirrors := f.newVectors(1)
	z := f.newNeon()
	return f.elementwise(func() {
		f.load(xs, v, 0)
		f.loadNext(bases, base)
		for i, x := range xs {
			f.clip(z, x, lo, hi)
			f.apply(fadd, mirrors[i], z, z)
			f.apply(fsub, mirrors[i], mirrors[i], x)
			f.subtractProduct(x, z, relax)
			f.apply(fadd, x, x, bases[i])
		}
		f.storeNext(mirrors, w)
		f.storeNext(xs, v)
	})
}
