package main

import "fmt"

// A fiberWalk has the registers of a kernel that pairs each row of own with the rows of indexed that its fiber names.
type fiberWalk struct {
	*function
	own, indexed, stride, index, values general
	entry, end, row                     general
	value                               neon
	pair                                []neon
}

func newFiberWalk(name string) fiberWalk {
	f := declare(name, "own, indexed *float64, stride int, starts *uint32, fibers int, index *uint32, values *float64")
	return fiberWalk{
		function: f,
		own:      f.param("own"),
		indexed:  f.param("indexed"),
		stride:   f.param("stride"),
		index:    f.param("index"),
		values:   f.param("values"),
		entry:    f.newGeneral(),
		end:      f.newGeneral(),
		row:      f.newGeneral(),
		value:    f.newNeon(),
		pair:     f.newVectors(1),
	}
}

// eachFiber ends the function with the loop over fibers. The body takes entry up to end.
func (w fiberWalk) eachFiber(body func()) *function {
	starts := w.param("starts")
	w.emit("MOVWU (%v), %v", starts, w.entry)
	w.countDown("fiber", w.param("fibers"), 1, func() {
		w.emit("MOVWU.W 4(%v), %v", starts, w.end)
		body()
		w.emit("ADD %v, %v", w.stride, w.own)
	})
	return w.finish()
}

// takeEntry sets row and value, and moves on to the next entry.
func (w fiberWalk) takeEntry() {
	w.rowAddress(w.row, w.indexed, w.index, w.entry, w.stride)
	w.emit("FMOVD (%v)(%v<<3), %s", w.values, w.entry, w.value.low())
	w.emit("ADD $1, %v", w.entry)
}

// gatherSums emits, for each fiber, the weighted sum of its entries' rows, held in registers.
func gatherSums(vectors int) *function {
	w := newFiberWalk(fmt.Sprintf("gatherSums%d", vectors))
	accumulate := func(sums []neon) {
		w.takeEntry()
		w.alongRow(sums, w.pair, w.row, func(sum, x neon) { w.applyByLow(fmlaByLow, sum, x, w.value) })
	}
	return w.eachFiber(func() {
		sums := w.newVectors(vectors)
		w.zero(sums)
		if vectors <= 4 {
			// A second set of sums hides the latency of the multiply-add. In a wider strip the loads take as long.
			others := w.newVectors(vectors)
			w.zero(others)
			last := w.newGeneral()
			w.emit("SUB $1, %v, %v", w.end, last)
			w.while("pairs", w.entry, last, func() {
				accumulate(sums)
				accumulate(others)
			})
			for i, sum := range sums {
				w.apply(fadd, sum, sum, others[i])
			}
		}
		w.while("singles", w.entry, w.end, func() { accumulate(sums) })
		w.store(sums, w.own, 0)
	})
}

// scatterRows emits the transpose of gatherSums: each fiber's row, held in registers, is added to its entries' rows.
func scatterRows(vectors int) *function {
	w := newFiberWalk(fmt.Sprintf("scatterRows%d", vectors))
	return w.eachFiber(func() {
		held := w.newVectors(vectors)
		w.load(held, w.own, 0)
		w.while("entries", w.entry, w.end, func() {
			w.takeEntry()
			for v := range vectors {
				w.load(w.pair, w.row, v*vectorBytes)
				for i, sum := range w.pair {
					w.applyByLow(fmlaByLow, sum, held[2*v+i], w.value)
				}
				w.store(w.pair, w.row, v*vectorBytes)
			}
		})
	})
}

// A sourceWalk has the registers of a kernel that multiplies, for each entry, one row of every source.
// A source is a pair of pointers, to rows and to indices.
type sourceWalk struct {
	*function
	sources, sourcesEnd, stride, entry, end general
	source, rows, index, row                general
	product, pair                           []neon
}

func newSourceWalk(f *function, vectors int) sourceWalk {
	w := sourceWalk{
		function:   f,
		sources:    f.param("sources"),
		sourcesEnd: f.param("count"),
		stride:     f.param("stride"),
		entry:      f.param("entry"),
		end:        f.param("end"),
		source:     f.newGeneral(),
		rows:       f.newGeneral(),
		index:      f.newGeneral(),
		row:        f.newGeneral(),
		product:    f.newVectors(vectors),
		pair:       f.newVectors(1),
	}
	f.emit("ADD %v<<4, %v, %v", w.sourcesEnd, w.sources, w.sourcesEnd)
	return w
}

// eachEntry ends the function with the loop over entries, of which there is at least one.
func (w sourceWalk) eachEntry(body func()) *function {
	w.doWhile("entries", w.entry, w.end, func() {
		w.emit("MOVD %v, %v", w.sources, w.source)
		body()
		w.emit("ADD $1, %v", w.entry)
	})
	return w.finish()
}

// takeSource sets rows and index, and moves on to the next source.
func (w sourceWalk) takeSource() { w.emit("LDP.P 16(%v), (%v, %v)", w.source, w.rows, w.index) }

// multiplyByOthers multiplies product by a row of each source that is left. takeRow takes a source and sets row.
func (w sourceWalk) multiplyByOthers(takeRow func()) {
	w.while("factors", w.source, w.sourcesEnd, func() {
		takeRow()
		w.alongRow(w.product, w.pair, w.row, func(p, x neon) { w.apply(fmul, p, p, x) })
	})
}

// prefetchDistance is in entries: enough rows in flight to cover a trip to memory.
const prefetchDistance = 12

// rowProducts emits, for each entry, its value times one row of every source, added to or stored in out.
// In a source without indices an entry takes the row of its own number.
func rowProducts(vectors int) *function {
	f := declare(fmt.Sprintf("rowProducts%d", vectors),
		"out *float64, outIndex *uint32, stride int, values *float64, valueStep int, sources *uintptr, count, column, entry, end int")
	w := newSourceWalk(f, vectors)
	out := f.param("out")
	outIndex := f.param("outIndex")
	values := f.param("values")
	valueStep := f.param("valueStep")
	column := f.param("column")
	ahead := f.newGeneral()
	value := f.newNeon()
	// findRow sets row, and prefetches that of the entry ahead.
	findRow := func(base, index general) {
		f.rowAddress(w.row, base, index, ahead, w.stride)
		for offset := 0; offset < vectors*vectorBytes; offset += lineBytes {
			f.emit("PRFM %d(%v), %s", offset, w.row, firstLevel)
		}
		f.rowAddress(w.row, base, index, w.entry, w.stride)
	}
	takeRow := func(done string) {
		w.takeSource()
		f.emit("ADD %v, %v", column, w.rows)
		f.emit("MADD %v, %v, %v, %v", w.stride, w.rows, w.entry, w.row)
		f.emit("CBZ %v, %s", w.index, done)
		findRow(w.rows, w.index)
		f.label(done)
	}
	return w.eachEntry(func() {
		f.emit("ADD $%d, %v, %v", prefetchDistance, w.entry, ahead)
		f.emit("CMP %v, %v", w.end, ahead)
		f.emit("CSEL LT, %v, %v, %v", ahead, w.entry, ahead)
		f.emit("FMOVD (%v), %s", values, value.low())
		f.emit("ADD %v, %v", valueStep, values)

		takeRow("scale")
		f.alongRow(w.product, w.pair, w.row, func(p, x neon) { f.applyByLow(fmulByLow, p, x, value) })
		w.multiplyByOthers(func() { takeRow("multiply") })

		f.emit("CBZ %v, nextRow", outIndex)
		findRow(out, outIndex)
		f.alongRow(w.product, w.pair, w.row, func(p, sum neon) { f.apply(fadd, p, p, sum) })
		f.emit("B store")
		f.label("nextRow")
		f.emit("MOVD %v, %v", out, w.row)
		f.emit("ADD %v, %v", w.stride, out)
		f.label("store")
		f.store(w.product, w.row, 0)
	})
}
