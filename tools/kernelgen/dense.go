package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// mulAdd emits c = base + a·b for one strip, as many rows at once as fill the registers.
func mulAdd(name string, vectors int, set registers, prefetch func(operand.Op)) {
	declare(name,
		"func(c, a, b, base *float64, baseStride, stride, rowStep, colStep, rows, depth int, ahead *float64, aheadStep int)")
	m := mulAddState{
		registers: set, prefetch: prefetch, vectors: vectors, c: param("c"), a: param("a"), stride: param("stride"), rowStep: param("rowStep"),
		colStep: param("colStep"), rows: param("rows"), ahead: param("ahead"), aheadStep: param("aheadStep"),
	}
	for _, height := range []int{6, 4, 2, 1} {
		// Beside the sums there are a row of b and one value of a.
		if (height+1)*vectors+1 > set.count {
			continue
		}
		top := fmt.Sprintf("rows%d", height)
		done := fmt.Sprintf("rows%dDone", height)
		build.Label(top)
		build.CMPQ(m.rows, operand.U8(height))
		build.JLT(label(done))
		m.addSums(m.multiply(height))
		build.SUBQ(operand.U8(height), m.rows)
		build.JMP(label(top))
		build.Label(done)
	}
	finish()
}

type mulAddState struct {
	registers
	prefetch                                               func(operand.Op)
	vectors                                                int
	c, a, stride, rowStep, colStep, rows, ahead, aheadStep reg.Register
}

func (m mulAddState) multiply(height int) []reg.VecVirtual {
	sums := m.zeroed(height * m.vectors)
	// An address scales its index by 1 or 2, so one cursor serves three rows.
	cursors := []reg.GPVirtual{clone(m.a)}
	if height > 3 {
		lower := build.GP64()
		build.LEAQ(operand.Mem{Base: m.a, Index: m.rowStep, Scale: 2}, lower)
		build.ADDQ(m.rowStep, lower)
		cursors = append(cursors, lower)
	}
	b, depth := param("b"), param("depth")
	loop := fmt.Sprintf("depth%d", height)
	build.Label(loop)
	strip := make([]reg.VecVirtual, m.vectors)
	for v := range strip {
		strip[v] = m.alloc()
		build.VMOVUPD(m.at(b, v), strip[v])
	}
	for row := range height {
		at := operand.Mem{Base: cursors[row/3]}
		if row%3 > 0 {
			at = at.Idx(m.rowStep, uint8(row%3))
		}
		scalar := m.broadcast(at)
		for v := range strip {
			build.VFMADD231PD(strip[v], scalar, sums[row*m.vectors+v])
		}
	}
	m.prefetch(operand.Mem{Base: m.ahead})
	build.ADDQ(m.aheadStep, m.ahead)
	for _, cursor := range cursors {
		build.ADDQ(m.colStep, cursor)
	}
	build.ADDQ(m.stride, b)
	build.DECQ(depth)
	build.JNZ(label(loop))
	return sums
}

func (m mulAddState) addSums(sums []reg.VecVirtual) {
	base := param("base")
	for i, sum := range sums {
		build.VADDPD(m.at(base, i%m.vectors), sum, sum)
		build.VMOVUPD(sum, m.at(m.c, i%m.vectors))
		if i%m.vectors == m.vectors-1 {
			build.ADDQ(paramMem("baseStride"), base)
			build.ADDQ(m.stride, m.c)
			build.ADDQ(m.rowStep, m.a)
		}
	}
	build.MOVQ(base, paramMem("base"))
}

// elementwise emits a loop over n values; body gets the address of the current vector of an array.
func elementwise(body func(at func(array reg.Register) operand.Mem)) {
	n := param("n")
	i := build.GP64()
	build.XORQ(i, i)
	build.Label("loop")
	body(func(array reg.Register) operand.Mem { return operand.Mem{Base: array, Index: i, Scale: 8} })
	build.ADDQ(operand.U8(vectorBytes/8), i)
	build.CMPQ(i, n)
	build.JLT(label("loop"))
	finish()
}

// clip keeps a NaN, as the Go twins do: given one, VMAXPD and VMINPD return the operand that is written first here.
func clip(x, lo, hi reg.VecVirtual) reg.VecVirtual {
	z := build.YMM()
	build.VMAXPD(x, lo, z)
	build.VMINPD(z, hi, z)
	return z
}

func combine() {
	declare("combineVectors", "func(dst, x, y *float64, n int, a, b, lo, hi float64)")
	dst, x, y := param("dst"), param("x"), param("y")
	a := avx2.broadcast(paramMem("a"))
	b := avx2.broadcast(paramMem("b"))
	lo := avx2.broadcast(paramMem("lo"))
	hi := avx2.broadcast(paramMem("hi"))
	elementwise(func(at func(reg.Register) operand.Mem) {
		sum := build.YMM()
		build.VMULPD(at(x), a, sum)
		build.VFMADD231PD(at(y), b, sum)
		build.VMOVUPD(clip(sum, lo, hi), at(dst))
	})
}

func reflect() {
	declare("reflectVectors", "func(w, v, base *float64, n int, relax, lo, hi float64)")
	w, v, base := param("w"), param("v"), param("base")
	relax := avx2.broadcast(paramMem("relax"))
	lo := avx2.broadcast(paramMem("lo"))
	hi := avx2.broadcast(paramMem("hi"))
	elementwise(func(at func(reg.Register) operand.Mem) {
		x := build.YMM()
		mirror := build.YMM()
		build.VMOVUPD(at(v), x)
		z := clip(x, lo, hi)
		build.VADDPD(z, z, mirror)
		build.VSUBPD(x, mirror, mirror)
		build.VMOVUPD(mirror, at(w))
		build.VFNMADD231PD(z, relax, x)
		build.VADDPD(at(base), x, x)
		build.VMOVUPD(x, at(v))
	})
}
