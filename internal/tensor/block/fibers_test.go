package block

import "testing"

func TestManyShortFibersNeedLongModes(t *testing.T) {
	for _, c := range []struct{ rows, entries, want int }{
		{25_000, 3_000_000, 1_000_000},
		{25_000, 6_000_000, 1 << 20},
		{25_000, 16_000_000, 2_000_000},
		{100_000, 16_000_000, 2_400_000},
		{300_000, 15_000_000, 5_000_000},
	} {
		if got := mostFibers([]int{c.rows, c.rows, c.rows}, c.entries); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}
