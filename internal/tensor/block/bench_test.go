package block

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// BenchmarkDensePass times one pass over the values for each mode, without the memo's help.
func BenchmarkDensePass(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, shape := range [][]int{{200, 200, 200}, {400, 400, 400}, {3000, 50, 50}} {
		values := make([]float64, int(Cells(shape)))
		for i := range values {
			values[i] = rng.Float64()
		}
		dense := FromDense(shape, values, Options{})
		for _, rank := range []int{3, 30} {
			for mode := range shape {
				b.Run(fmt.Sprintf("%v/rank %d/mode %d", shape, rank, mode+1), func(b *testing.B) {
					factors, memo := randomFactors(rng, shape, rank), new(Memo)
					b.SetBytes(8 * int64(len(values)))
					for b.Loop() {
						memo.values.stamps = [2][]uint64{}
						dense.MTTKRP(mode, factors, memo, 0)
					}
					b.ReportMetric(float64(2*rank*len(values)*b.N)/float64(b.Elapsed()), "GFLOP/s")
				})
			}
		}
	}
}
