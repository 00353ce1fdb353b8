package block

import "math"

// wide is the unevaluated sum of two floats, good to about 32 digits.
type wide struct{ high, low float64 }

func renormalize(high, low float64) wide {
	sum := high + low
	return wide{sum, low - (sum - high)}
}

func (a wide) plus(b wide) wide {
	sum := a.high + b.high
	fromB := sum - a.high
	return renormalize(sum, (a.high-(sum-fromB))+(b.high-fromB)+a.low+b.low)
}

func (a wide) minus(b wide) wide { return a.plus(wide{-b.high, -b.low}) }

func (a wide) times(b wide) wide {
	product := float64(a.high * b.high) // the conversion forbids fusing this product into a later sum
	return renormalize(product, math.FMA(a.high, b.high, -product)+a.high*b.low+a.low*b.high)
}
