package prox

import "github.com/meshntf/meshntf/internal/sys/draw"

// Draw returns a random number of a sign that the constraint allows, whose size is a uniform one squared so many times.
func (op *Operator) Draw(key draw.Key, squarings int) float64 {
	size := key.Uniform()
	for range squarings {
		size *= size
	}
	if op.Hi <= 0 || op.Lo < 0 && key.With(0).Uniform() < 0.5 {
		return -size
	}
	return size
}
