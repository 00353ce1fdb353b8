package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// squares emits sums += x². It stores four vectors in tally: sums of x², of the negative values, of their squares, and of a one for each zero.
func squares() {
	const equal = 0
	declare("squareVectors", "func(sums, x, tally *float64, n int, one float64)")
	sums := param("sums")
	x := param("x")
	n := param("n")
	one := avx2.broadcast(paramMem("one"))
	zero := avx2.zeroed(1)[0]
	totals := avx2.zeroed(4)
	i := build.GP64()
	build.XORQ(i, i)
	while("loop", i, n, func() {
		value := build.YMM()
		square := build.YMM()
		part := build.YMM()
		sum := operand.Mem{Base: sums, Index: i, Scale: 8}
		build.VMOVUPD(operand.Mem{Base: x, Index: i, Scale: 8}, value)
		build.VMULPD(value, value, square)
		build.VADDPD(square, totals[0], totals[0])
		build.VADDPD(sum, square, square)
		build.VMOVUPD(square, sum)
		build.VMINPD(zero, value, part)
		build.VADDPD(part, totals[1], totals[1])
		build.VFMADD231PD(part, part, totals[2])
		build.VCMPPD(operand.U8(equal), zero, value, part)
		build.VANDPD(one, part, part)
		build.VADDPD(part, totals[3], totals[3])
		build.ADDQ(operand.U8(vectorBytes/8), i)
	})
	tally := param("tally")
	for v, total := range totals {
		build.VMOVUPD(total, avx2.at(tally, v))
	}
	finish()
}
