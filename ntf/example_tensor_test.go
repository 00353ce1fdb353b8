package ntf_test

import (
	"fmt"
	"log"
	"math"

	"github.com/meshntf/meshntf/ntf"
)

func ExampleTensor_At() {
	x, err := ntf.NewDense([]int{2, 2}, []float64{1, 0, math.NaN(), 4})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(x.At(0, 1), x.At(1, 0), x.At(1, 1))
	// Output: 0 NaN 4
}

func ExampleTensor_Entries() {
	users := []int{0, 7, 7}
	films := []int{3, 3, 9}
	ratings, err := ntf.NewIncomplete([]int{1000, 500}, [][]int{users, films}, []float64{4, 0, 5})
	if err != nil {
		log.Fatal(err)
	}
	for index, rating := range ratings.Entries() {
		fmt.Println(index, rating)
	}
	fmt.Println("elsewhere", ratings.Fill())
	// Unordered output:
	// [0 3] 4
	// [7 3] 0
	// [7 9] 5
	// elsewhere NaN
}
