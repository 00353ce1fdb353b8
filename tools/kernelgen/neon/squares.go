package main

// squares emits sums += x². It stores four vectors in tally: sums of x², of the negative values, of their squares, and of a one for each zero.
func squares() *function {
	f := declare("squareVectors", "sums, x, tally *float64, n int, one float64")
	sums := f.param("sums")
	x := f.param("x")
	one := f.floatParam("one")
	zero := f.newNeon()
	part := f.newNeon()
	values := f.newVectors(1)
	added := f.newVectors(1)
	totals := f.newVectors(4)
	f.zero([]neon{zero})
	f.zero(totals)
	f.countDown("loop", f.param("n"), vectorBytes/valueBytes, func() {
		f.loadNext(values, x)
		f.load(added, sums, 0)
		for half, value := range values {
			total := func(v int) neon { return totals[2*v+half] }
			f.addProduct(added[half], value, value)
			f.addProduct(total(0), value, value)
			f.apply(fmin, part, value, zero)
			f.apply(fadd, total(1), total(1), part)
			f.addProduct(total(2), part, part)
			f.apply(fcmeq, part, value, zero)
			f.emit("VAND %v.B16, %v.B16, %v.B16", one, part, part)
			f.apply(fadd, total(3), total(3), part)
		}
		f.storeNext(added, sums)
	})
	f.store(totals, f.param("tally"), 0)
	return f.finish()
}
