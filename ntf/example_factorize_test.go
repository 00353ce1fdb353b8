package ntf_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/ntf"
)

func ExampleFactorize() {
	// The outer product of (1, 2), (1, 3) and (2, 1).
	x, err := ntf.NewDense([]int{2, 2, 2}, []float64{2, 1, 6, 3, 4, 2, 12, 6})
	if err != nil {
		log.Fatal(err)
	}
	result, err := ntf.Factorize(context.Background(), x, ntf.Options{Rank: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, weight %.3f, first factor %.3f\n", result.Status, result.Model.Weights[0], mat.Col(nil, 0, result.Model.Factors[0]))
	// Output: converged, weight 15.811, first factor [0.447 0.894]
}

func ExampleNewIncomplete() {
	// A multiplication table without its last cell.
	rows, columns := []int{0, 0, 0, 1, 1, 1, 2, 2}, []int{0, 1, 2, 0, 1, 2, 0, 1}
	x, err := ntf.NewIncomplete([]int{3, 3}, [][]int{rows, columns}, []float64{1, 2, 3, 2, 4, 6, 3, 6})
	if err != nil {
		log.Fatal(err)
	}
	result, err := ntf.Factorize(context.Background(), x, ntf.Options{Rank: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", result.Model.At(2, 2))
	// Output: 9.000
}

// binary keeps a factor's entries at 0 or 1.
type binary struct{}

func (binary) Traits() ntf.Traits { return ntf.Traits{} }

func (binary) Project(rows *mat.Dense) {
	rows.Apply(func(_, _ int, x float64) float64 { return math.Round(min(max(x, 0), 1)) }, rows)
}

func init() {
	ntf.RegisterConstraint("binary", func(string) (ntf.Constraint, error) { return binary{}, nil })
}

func ExampleRegisterConstraint() {
	// An init function has registered binary.
	x, err := ntf.NewDense([]int{3, 2}, []float64{5.1, 2.9, 0.1, 0, 4.9, 3.1})
	if err != nil {
		log.Fatal(err)
	}
	result, err := ntf.Factorize(context.Background(), x, ntf.Options{Rank: 1, Constraints: []string{"1=binary"}, Starts: 5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(mat.Col(nil, 0, result.Model.Factors[0]))
	// Output: [1 0 1]
}
