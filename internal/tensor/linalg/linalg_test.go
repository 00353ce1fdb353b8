package linalg

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/sys/draw"
)

func TestInverterAgreesWithGonum(t *testing.T) {
	for size := 1; size <= 45; size++ {
		rows := Signed(draw.Key(1), 0, 2*size, size)
		gram := TransposedTimes(rows, rows)
		var want mat.Dense
		if err := want.Inverse(gram.Dense()); err != nil {
			t.Fatal(err)
		}
		inverter := NewInverter(size)
		if !inverter.Invert(gram) || !mat.EqualApprox(gram.Dense(), &want, 1e-12) {
			t.Errorf("the inverse is wrong at size %d", size)
		}
		gram.Row(size - 1)[size-1] *= -1
		if inverter.Invert(gram) {
			t.Errorf("an indefinite matrix of size %d passes", size)
		}
	}
}

func TestLeadingVectorsAreTheSingularOnes(t *testing.T) {
	for _, shape := range [][2]int{{9, 4}, {4, 9}} {
		m := Signed(draw.Key(1), 0, shape[0], shape[1])
		var svd mat.SVD
		var want mat.Dense
		svd.Factorize(m.Dense(), mat.SVDThin)
		svd.UTo(&want)
		vectors, values := LeadingVectors(m, 3)
		if !floats.EqualApprox(values[:4], svd.Values(nil), 1e-10) {
			t.Errorf("%v: the values are %v", shape, values)
		}
		for f := range 3 {
			if cosine := mat.Dot(Column(vectors, f), want.ColView(f)); math.Abs(math.Abs(cosine)-1) > 1e-10 {
				t.Errorf("%v: vector %d has the cosine %v", shape, f, cosine)
			}
		}
	}
}
