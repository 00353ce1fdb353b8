package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// gatherSums emits, for each fiber, the weighted sum of its entries' rows, held in registers.
func gatherSums(vectors int) {
	declare(fmt.Sprintf("gatherSums%d", vectors),
		"func(out, rows *float64, stride int, starts *uint32, fibers int, index *uint32, values *float64)")
	out, rows, stride := param("out"), param("rows"), param("stride")
	starts, fibers, index, values := param("starts"), param("fibers"), param("index"), param("values")
	entry := build.GP64()
	end := build.GP64()
	accumulate := func(offset int, sums []reg.VecVirtual) {
		row := rowAddress(operand.Mem{Base: index, Index: entry, Scale: 4, Disp: 4 * offset}, stride, rows)
		value := avx2.broadcast(operand.Mem{Base: values, Index: entry, Scale: 8, Disp: 8 * offset})
		for v, sum := range sums {
			build.VFMADD231PD(avx2.at(row, v), value, sum)
		}
	}
	build.MOVL(operand.Mem{Base: starts}, entry.As32())
	build.Label("fiber")
	build.MOVL(operand.Mem{Base: starts, Disp: 4}, end.As32())
	sums := avx2.zeroed(vectors)
	if vectors <= 6 {
		// A second set of sums hides the latency of the multiply-add.
		others := avx2.zeroed(vectors)
		lastPair := build.GP64()
		build.LEAQ(operand.Mem{Base: end, Disp: -1}, lastPair)
		while("pairs", entry, lastPair, func() {
			accumulate(0, sums)
			accumulate(1, others)
			build.ADDQ(operand.U8(2), entry)
		})
		for v, sum := range sums {
			build.VADDPD(others[v], sum, sum)
		}
	}
	while("singles", entry, end, func() {
		accumulate(0, sums)
		build.INCQ(entry)
	})
	for v, sum := range sums {
		build.VMOVUPD(sum, avx2.at(out, v))
	}
	nextFiber(out, stride, starts, fibers)
}

// scatterRows emits the transpose of gatherSums: each fiber's row, held in registers, is added to its entries' rows.
func scatterRows(vectors int) {
	declare(fmt.Sprintf("scatterRows%d", vectors),
		"func(own, out *float64, stride int, starts *uint32, fibers int, index *uint32, values *float64)")
	own, out, stride := param("own"), param("out"), param("stride")
	starts, fibers, index, values := param("starts"), param("fibers"), param("index"), param("values")
	entry := build.GP64()
	end := build.GP64()
	build.MOVL(operand.Mem{Base: starts}, entry.As32())
	build.Label("fiber")
	build.MOVL(operand.Mem{Base: starts, Disp: 4}, end.As32())
	row := make([]reg.VecVirtual, vectors)
	for v := range row {
		row[v] = build.YMM()
		build.VMOVUPD(avx2.at(own, v), row[v])
	}
	while("entries", entry, end, func() {
		target := rowAddress(operand.Mem{Base: index, Index: entry, Scale: 4}, stride, out)
		value := avx2.broadcast(operand.Mem{Base: values, Index: entry, Scale: 8})
		for v := range row {
			sum := build.YMM()
			build.VMOVUPD(avx2.at(target, v), sum)
			build.VFMADD231PD(row[v], value, sum)
			build.VMOVUPD(sum, avx2.at(target, v))
		}
		build.INCQ(entry)
	})
	nextFiber(own, stride, starts, fibers)
}

func nextFiber(own, stride, starts, fibers reg.Register) {
	build.ADDQ(stride, own)
	build.ADDQ(operand.U8(4), starts)
	build.DECQ(fibers)
	build.JNZ(label("fiber"))
	finish()
}

// while emits a loop that runs as long as counter is below limit.
func while(name string, counter, limit reg.Register, body func()) {
	build.CMPQ(counter, limit)
	build.JGE(label(name + "Done"))
	build.Label(name)
	body()
	build.CMPQ(counter, limit)
	build.JLT(label(name))
	build.Label(name + "Done")
}

// prefetchDistance is in entries: enough rows in flight to cover a trip to memory.
const prefetchDistance = 12

// rowProducts emits, for each entry, its value times one row of every source, added to or stored in out.
// A source is a pair of pointers, to rows and to indices; without indices an entry takes the row of its own number.
func rowProducts(vectors int) {
	declare(fmt.Sprintf("rowProducts%d", vectors),
		"func(out *float64, outIndex *uint32, stride int, values *float64, valueStep int, sources *uintptr, count, column, entry, end int)")
	outIndex, stride, values := param("outIndex"), param("stride"), param("values")
	entry, last, sourcesEnd := param("entry"), param("end"), param("count")
	build.DECQ(last)
	build.SHLQ(operand.U8(4), sourcesEnd)
	build.ADDQ(paramMem("sources"), sourcesEnd)
	out := param("out")
	ahead := build.GP64()
	indexedRow := func(index, base reg.Register) reg.GPVirtual {
		next := rowAddress(operand.Mem{Base: index, Index: ahead, Scale: 4}, stride, base)
		for offset := 0; offset < vectors*vectorBytes; offset += lineBytes {
			build.PREFETCHT0(operand.Mem{Base: next, Disp: offset})
		}
		return rowAddress(operand.Mem{Base: index, Index: entry, Scale: 4}, stride, base)
	}

	build.Label("entries")
	build.LEAQ(operand.Mem{Base: entry, Disp: prefetchDistance}, ahead)
	build.CMPQ(ahead, last)
	build.CMOVQGT(last, ahead)
	product := make([]reg.VecVirtual, vectors)
	for v := range product {
		product[v] = build.YMM()
		if v == 0 {
			build.VBROADCASTSD(operand.Mem{Base: values}, product[0])
		} else {
			build.VMOVAPD(product[0], product[v])
		}
	}
	build.ADDQ(paramMem("valueStep"), values)

	source := param("sources")
	build.Label("factors")
	rows := build.GP64()
	index := build.GP64()
	build.MOVQ(operand.Mem{Base: source}, rows)
	build.ADDQ(paramMem("column"), rows)
	build.MOVQ(operand.Mem{Base: source, Disp: 8}, index)
	build.TESTQ(index, index)
	build.JZ(label("ownRow"))
	row := indexedRow(index, rows)
	build.Label("multiply")
	for v, p := range product {
		build.VMULPD(avx2.at(row, v), p, p)
	}
	build.ADDQ(operand.U8(16), source)
	build.CMPQ(source, sourcesEnd)
	build.JNE(label("factors"))

	build.TESTQ(outIndex, outIndex)
	build.JZ(label("nextRow"))
	target := indexedRow(outIndex, out)
	for v, p := range product {
		build.VADDPD(avx2.at(target, v), p, p)
	}
	build.Label("store")
	for v, p := range product {
		build.VMOVUPD(p, avx2.at(target, v))
	}
	build.INCQ(entry)
	build.CMPQ(entry, last)
	build.JLE(label("entries"))
	finish()

	build.Label("ownRow")
	build.MOVQ(entry, row)
	build.IMULQ(stride, row)
	build.ADDQ(rows, row)
	build.JMP(label("multiply"))

	build.Label("nextRow")
	build.MOVQ(out, target)
	build.ADDQ(stride, out)
	build.JMP(label("store"))
}
