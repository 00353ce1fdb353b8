package block

import (
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/model/diagnose"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Project returns the block times each transposed factor: its share of what diagnose.CoreConsistency takes.
func (b *Block) Project(rows []kernel.Matrix) []float64 {
	factors := make([]*mat.Dense, len(rows))
	for mode, m := range rows {
		factors[mode] = m.Dense()
	}
	core, index := diagnose.NewCore(factors, b.values.order()), make([]uint32, len(rows))
	b.Each(func(batch Entries) {
		for i, x := range batch.Values {
			for mode := range index {
				index[mode] = batch.Index[mode][i]
			}
			core.Add(index, x)
		}
	})
	return core.Values()
}
