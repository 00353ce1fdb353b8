// Package draw gives random numbers that are functions of a position, and so the same on any mesh.
package draw

// Key is a seed together with a position.
type Key uint64

// With extends the position by one coordinate, through the SplitMix64 finalizer.
func (k Key) With(coordinate int) Key {
	x := uint64(k) + 0x9e3779b97f4a7c15*uint64(coordinate+1)
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return Key(x ^ x>>31)
}

// Uniform is the number in [0, 1) at a position of at least one coordinate.
func (k Key) Uniform() float64 { return float64(k>>11) / (1 << 53) }
