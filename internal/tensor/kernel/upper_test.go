package kernel

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestMulAddUpperHasMulAddsUpperTriangle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rng, cols := draw(t)
		depth := 1 + rng.IntN(40)
		c := newGuarded(rng, cols, cols)
		a := newGuarded(rng, depth, cols).Strided().T()
		b := newGuarded(rng, depth, cols).Matrix
		want := c.Clone()
		MulAdd(want, a, b, nil)
		MulAddUpper(c.Matrix, a, b)
		for i := range cols {
			copy(c.Row(i)[:i], want.Row(i))
		}
		if !slices.Equal(c.Data, want.Data) {
			t.Fatal("the bits are not those of MulAdd")
		}
		c.mustEqual(t, want)
	})
}
