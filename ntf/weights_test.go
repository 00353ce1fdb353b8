package ntf_test

import (
	"errors"
	"math"
	"testing"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
)

func TestWithWeights(t *testing.T) {
	dense := func(values ...float64) *ntf.Tensor {
		x, err := ntf.NewDense([]int{2, len(values) / 2}, values)
		fixture.Must(t, err)
		return x
	}
	x := dense(3, 7, 0, 4)
	weighted, err := x.WithWeights(dense(2, 0, math.NaN(), 9))
	fixture.Must(t, err)
	if weighted.Norm() != 5 || !math.IsNaN(weighted.At(0, 1)) || weighted.At(1, 0) != 0 || x.At(0, 1) != 7 {
		t.Errorf("got the norm %v and the cells %v and %v", weighted.Norm(), weighted.At(0, 1), weighted.At(1, 0))
	}
	for name, weights := range map[string]*ntf.Tensor{
		"nil": nil, "shape": dense(1, 1), "negative": dense(1, -1, 1, 1), "absent": dense(math.NaN(), 1, 1, 1), "zeros": dense(0, 0, 0, 0),
	} {
		if _, err := x.WithWeights(weights); !errors.Is(err, ntf.ErrInvalid) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
