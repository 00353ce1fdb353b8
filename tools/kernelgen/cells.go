package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rowDots emits the products of rows with one vector, four rows at a time.
func rowDots() {
	declare("rowDotsBy4", "func(dst, rows, with *float64, stride, count int)")
	dst := param("dst")
	rows := param("rows")
	with := param("with")
	stride := param("stride")
	count := param("count")
	column := build.GP64()
	build.Label("rows")
	sums := avx2.zeroed(4)
	starts := []reg.GPVirtual{clone(rows), build.GP64(), build.GP64(), build.GP64()}
	for r := 1; r < len(starts); r++ {
		build.LEAQ(operand.Mem{Base: starts[r-1], Index: stride, Scale: 1}, starts[r])
	}
	build.XORQ(column, column)
	while("columns", column, stride, func() {
		part := build.YMM()
		build.VMOVUPD(operand.Mem{Base: with, Index: column, Scale: 1}, part)
		for r, sum := range sums {
			build.VFMADD231PD(operand.Mem{Base: starts[r], Index: column, Scale: 1}, part, sum)
		}
		build.ADDQ(operand.U8(vectorBytes), column)
	})
	build.VMOVUPD(addAcross(sums), operand.Mem{Base: dst})
	build.ADDQ(operand.U8(vectorBytes), dst)
	build.LEAQ(operand.Mem{Base: rows, Index: stride, Scale: 4}, rows)
	build.SUBQ(operand.U8(4), count)
	build.JGT(label("rows"))
	finish()
}

// addAcross returns a vector with the sum of each of four. It overwrites them.
func addAcross(v []reg.VecVirtual) reg.VecVirtual {
	const lowHalves, highHalves = 0x20, 0x31
	build.VHADDPD(v[1], v[0], v[0])
	build.VHADDPD(v[3], v[2], v[2])
	build.VPERM2F128(operand.U8(lowHalves), v[2], v[0], v[1])
	build.VPERM2F128(operand.U8(highHalves), v[2], v[0], v[3])
	build.VADDPD(v[3], v[1], v[1])
	return v[1]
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
