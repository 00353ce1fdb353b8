package block

import (
	"slices"
	"testing"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func TestListedProductsActAsTheirWholeMatrix(t *testing.T) {
	const rows, rank = 9, 5
	for _, list := range [][]uint32{nil, {0}, {8}, {1, 2, 5, 8}} {
		listed := Products{kernel.NewMatrix(len(list), rank), &RowList{list, rows}}
		whole := kernel.NewMatrix(rows, rank)
		for i, row := range list {
			fill(listed.Values.Row(i), float64(i+1))
			fill(whole.Row(int(row)), float64(i+1))
		}
		for lo := range rows {
			for hi := lo + 1; hi <= rows; hi++ {
				want := whole.Slice(lo, hi).Data
				sum := kernel.NewMatrix(hi-lo, rank)
				listed.AddTo(sum, lo)
				if !slices.Equal(sum.Data, want) || !slices.Equal(listed.Slice(lo, hi).whole(1).Data, want) {
					t.Errorf("%v: rows %d to %d differ", list, lo, hi)
				}
			}
		}
	}
}
