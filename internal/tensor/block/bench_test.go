package block

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/meshntf/meshntf/internal/sys/bulk"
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

// BenchmarkCoordinates times a pass over a block whose factors outgrow the cache, by the share of their rows that are not zero.
func BenchmarkCoordinates(b *testing.B) {
	const rows, entries, rank = 500_000, 12_500_000, 16
	rng := rand.New(rand.NewPCG(1, 1))
	shape := []int{rows, rows, rows}
	sparse := FromEntries(shape, []Entries{scatteredEntries(rng, shape, entries)}, Options{Release: true})
	timePasses := func(name string, pass func(mode int)) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				for mode := range shape {
					pass(mode)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(shape)*entries), "ns/entry")
		})
	}
	for _, share := range []float64{1, 0.8, 0.5, 0.1, 0.005} {
		factors := thinFactors(rng, shape, rank, share, 1)
		timePasses(fmt.Sprintf("rows %g", share), func(mode int) { bulk.Recycle(sparse.MTTKRP(mode, factors, new(Memo), 0).Data) })
	}
	folding := newFolding(FoldedShape(shape), []int{0, 0, 0}, shape)
	sum := make(Fold, int(Cells(folding.shape)))
	timePasses("fold", func(int) { sparse.values.fold(folding, sum, 1, 0) })
}
