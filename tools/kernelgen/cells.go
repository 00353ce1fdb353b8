package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// cellTerms emits, for one strip, each entry's product of rows, and adds its product with own to the entry's dot.
// Sources are pairs of pointers, to rows and to indices.
func cellTerms(vectors int) {
	declare(fmt.Sprintf("cellTerms%d", vectors),
		"func(terms, dots, own *float64, stride int, sources *uintptr, count, entry, end int)")
	terms := param("terms")
	dots := param("dots")
	own := param("own")
	stride := param("stride")
	entry := param("entry")
	sources := param("sources")
	sourcesEnd := param("count")
	build.SHLQ(operand.U8(4), sourcesEnd)
	build.ADDQ(sources, sourcesEnd)
	rowOf := func(source reg.Register) reg.GPVirtual {
		index := build.GP64()
		build.MOVQ(operand.Mem{Base: source, Disp: 8}, index)
		return rowAddress(operand.Mem{Base: index, Index: entry, Scale: 4}, stride, operand.Mem{Base: source})
	}
	while("entries", entry, param("end"), func() {
		term := make([]reg.VecVirtual, vectors)
		first := rowOf(sources)
		for v := range term {
			term[v] = build.YMM()
			build.VMOVUPD(avx2.at(first, v), term[v])
		}
		source := build.GP64()
		build.LEAQ(operand.Mem{Base: sources, Disp: 16}, source)
		while("factors", source, sourcesEnd, func() {
			row := rowOf(source)
			for v, t := range term {
				build.VMULPD(avx2.at(row, v), t, t)
			}
			build.ADDQ(operand.U8(16), source)
		})
		for v, t := range term {
			build.VMOVUPD(t, avx2.at(terms, v))
		}
		addDot(operand.Mem{Base: dots}, term, own)
		build.ADDQ(stride, terms)
		build.ADDQ(operand.U8(8), dots)
		build.INCQ(entry)
	})
	finish()
}

// addDot adds the product of a row in registers with one in memory to a value. It overwrites the registers.
func addDot(to operand.Mem, row []reg.VecVirtual, with reg.Register) {
	dot := row[0]
	build.VMULPD(avx2.at(with, 0), dot, dot)
	for v := 1; v < len(row); v++ {
		build.VFMADD231PD(avx2.at(with, v), row[v], dot)
	}
	sum := build.XMM()
	high := build.XMM()
	build.VEXTRACTF128(operand.U8(1), dot, high)
	build.VADDPD(high, dot.AsX(), sum)
	build.VUNPCKHPD(sum, sum, high)
	build.VADDSD(high, sum, sum)
	build.VADDSD(to, sum, sum)
	build.VMOVSD(sum, to)
}

// scaleRows emits each row times a value of its own.
func scaleRows() {
	declare("scaleRowVectors", "func(dst, rows, scales *float64, stride, count int)")
	dst := param("dst")
	rows := param("rows")
	scales := param("scales")
	stride := param("stride")
	count := param("count")
	at := build.GP64()
	end := build.GP64()
	build.XORQ(at, at)
	build.Label("rows")
	scale := avx2.broadcast(operand.Mem{Base: scales})
	build.LEAQ(operand.Mem{Base: at, Index: stride, Scale: 1}, end)
	build.Label("columns")
	scaled := build.YMM()
	build.VMULPD(operand.Mem{Base: rows, Index: at, Scale: 1}, scale, scaled)
	build.VMOVUPD(scaled, operand.Mem{Base: dst, Index: at, Scale: 1})
	build.ADDQ(operand.U8(vectorBytes), at)
	build.CMPQ(at, end)
	build.JLT(label("columns"))
	build.ADDQ(operand.U8(8), scales)
	build.DECQ(count)
	build.JNZ(label("rows"))
	finish()
}

// quotients emits dst = x / max(y, floor·x).
func quotients() {
	declare("quotientVectors", "func(dst, x, y *float64, n int, floor float64)")
	dst := param("dst")
	x := param("x")
	y := param("y")
	floor := avx2.broadcast(paramMem("floor"))
	elementwise(func(at func(reg.Register) operand.Mem) {
		above := build.YMM()
		below := build.YMM()
		build.VMOVUPD(at(x), above)
		build.VMULPD(above, floor, below)
		build.VMAXPD(at(y), below, below)
		build.VDIVPD(below, above, above)
		build.VMOVUPD(above, at(dst))
	})
}

// logarithms emits dst = log x for positive, normal x. With x = 2ᵉ·f and f between √½ and √2,
// that is e·log 2 + 2·artanh((f − 1)/(f + 1)), whose series has all digits after ten terms.
func logarithms() {
	const (
		terms        = 10
		mantissaBits = 52
		bias         = 1023
	)
	declare("logVectors", "func(dst, x *float64, n int)")
	dst := param("dst")
	x := param("x")
	table := build.GLOBL("logTable", build.RODATA|build.NOPTR)
	size := 0
	constant := func(bits uint64) operand.Mem {
		for range vectorBytes / 8 {
			build.DATA(size, operand.U64(bits))
			size += 8
		}
		return table.Offset(size - vectorBytes)
	}
	number := func(value float64) operand.Mem { return constant(math.Float64bits(value)) }
	rootOfHalf := math.Float64bits(math.Sqrt(0.5))
	one := number(1)
	elementwise(func(at func(reg.Register) operand.Mem) {
		f := build.YMM()
		e := build.YMM()
		build.VMOVUPD(at(x), f)
		build.VPADDQ(constant(math.Float64bits(1)-rootOfHalf), f, f)
		build.VPSRLQ(operand.U8(mantissaBits), f, e)
		build.VPAND(constant(1<<mantissaBits-1), f, f)
		build.VPADDQ(constant(rootOfHalf), f, f)
		// An integer in the mantissa of 2⁵² is added to that number.
		build.VPOR(number(1<<mantissaBits), e, e)
		build.VSUBPD(number(1<<mantissaBits+bias), e, e)

		s := build.YMM()
		square := build.YMM()
		series := build.YMM()
		build.VSUBPD(one, f, s)
		build.VADDPD(one, f, f)
		build.VDIVPD(f, s, s)
		build.VMULPD(s, s, square)
		build.VMOVUPD(number(2.0/(2*terms-1)), series)
		for k := terms - 2; k >= 0; k-- {
			build.VFMADD213PD(number(2/float64(2*k+1)), square, series)
		}
		build.VMULPD(s, series, series)
		build.VFMADD231PD(number(math.Ln2), e, series)
		build.VMOVUPD(series, at(dst))
	})
}
