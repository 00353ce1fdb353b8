package main

import (
	"fmt"
	"math"
)

// cellTerms emits, for one strip, each entry's product of rows, and adds its product with own to the entry's dot.
func cellTerms(vectors int) *function {
	f := declare(fmt.Sprintf("cellTerms%d", vectors), "terms, dots, own *float64, stride int, sources *uintptr, count, entry, end int")
	w := newSourceWalk(f, vectors)
	terms := f.param("terms")
	dots := f.param("dots")
	own := f.param("own")
	takeRow := func() {
		w.takeSource()
		f.rowAddress(w.row, w.rows, w.index, w.entry, w.stride)
	}
	return w.eachEntry(func() {
		takeRow()
		f.load(w.product, w.row, 0)
		w.multiplyByOthers(takeRow)
		f.store(w.product, terms, 0)
		f.emit("ADD %v, %v", w.stride, terms)

		dot := w.dotWith(own)
		earlier := w.pair[0]
		f.emit("FMOVD (%v), %s", dots, earlier.low())
		f.emit("FADDD %s, %s", earlier.low(), dot.low())
		f.emit("FMOVD.P %s, %d(%v)", dot.low(), valueBytes, dots)
	})
}

// dotWith returns a register whose first value is the dot product of product and a row in memory. It overwrites product.
func (w sourceWalk) dotWith(row general) neon {
	sums := w.product[:2]
	w.alongRow(sums, w.pair, row, func(sum, x neon) { w.apply(fmul, sum, sum, x) })
	for v := 1; v < len(w.product)/2; v++ {
		w.load(w.pair, row, v*vectorBytes)
		for i, sum := range sums {
			w.addProduct(sum, w.product[2*v+i], w.pair[i])
		}
	}
	dot := sums[0]
	w.apply(fadd, dot, sums[0], sums[1])
	w.addHalves(dot, dot)
	return dot
}

// scaleRows emits each row times a value of its own.
func scaleRows() *function {
	f := declare("scaleRowVectors", "dst, rows, scales *float64, stride, count int")
	dst := f.param("dst")
	rows := f.param("rows")
	scales := f.param("scales")
	stride := f.param("stride")
	bytesLeft := f.newGeneral()
	scale := f.newNeon()
	xs := f.newVectors(1)
	f.countDown("rows", f.param("count"), 1, func() {
		f.emit("FMOVD.P %d(%v), %s", valueBytes, scales, scale.low())
		f.emit("MOVD %v, %v", stride, bytesLeft)
		f.countDown("columns", bytesLeft, vectorBytes, func() {
			f.loadNext(xs, rows)
			for _, x := range xs {
				f.applyByLow(fmulByLow, x, x, scale)
			}
			f.storeNext(xs, dst)
		})
	})
	return f.finish()
}

// quotients emits dst = x / max(y, floor·x).
func quotients() *function {
	f := declare("quotientVectors", "dst, x, y *float64, n int, floor float64")
	dst := f.param("dst")
	x := f.param("x")
	y := f.param("y")
	floor := f.floatParam("floor")
	xs := f.newVectors(1)
	ys := f.newVectors(1)
	below := f.newNeon()
	return f.elementwise(func() {
		f.loadNext(xs, x)
		f.loadNext(ys, y)
		for i, above := range xs {
			f.apply(fmul, below, above, floor)
			f.apply(fmax, below, below, ys[i])
			f.apply(fdiv, above, above, below)
		}
		f.storeNext(xs, dst)
	})
}

// logarithms emits dst = log x for positive, normal x, by the same series as on amd64:
// with x = 2ᵉ·m and m between √½ and √2, it is e·log 2 + 2·artanh((m − 1)/(m + 1)).
func logarithms() *function {
	const (
		terms        = 10
		mantissaBits = 52
	)
	f := declare("logVectors", "dst, x *float64, n int")
	dst := f.param("dst")
	x := f.param("x")
	bits := f.newGeneral()
	constant := func(value float64) neon {
		v := f.newNeon()
		f.emit("MOVD $%#x, %v // %v", math.Float64bits(value), bits, value)
		f.emit("VDUP %v, %v.D2", bits, v)
		return v
	}
	rootOfHalf := constant(math.Sqrt(0.5))
	one := constant(1)
	logOfTwo := constant(math.Ln2)
	var coefficients [terms]neon
	for k := range coefficients {
		coefficients[k] = constant(2 / float64(2*k+1))
	}
	xs := f.newVectors(1)
	partials := f.newVectors(1)
	e := f.newNeon()
	s := f.newNeon()
	square := f.newNeon()
	return f.elementwise(func() {
		f.loadNext(xs, x)
		for _, m := range xs {
			// As integers, the bits of x less those of √½ have e above the mantissa.
			f.emit("VSUB %v.D2, %v.D2, %v.D2", rootOfHalf, m, e)
			f.shiftSigned(e, e, mantissaBits)
			f.emit("VSHL $%d, %v.D2, %v.D2", mantissaBits, e, s)
			f.emit("VSUB %v.D2, %v.D2, %v.D2", s, m, m)
			f.toFloats(e, e)

			f.apply(fsub, s, m, one)
			f.apply(fadd, m, m, one)
			f.apply(fdiv, s, s, m)
			f.apply(fmul, square, s, s)
			series := coefficients[terms-1]
			for k := terms - 2; k >= 0; k-- {
				// A multiply-add overwrites what it adds to, so Horner's rule alternates between two copies.
				next := partials[k%2]
				f.emit("VMOV %v.B16, %v.B16", coefficients[k], next)
				f.addProduct(next, series, square)
				series = next
			}
			f.apply(fmul, m, series, s)
			f.addProduct(m, e, logOfTwo)
		}
		f.storeNext(xs, dst)
	})
}
