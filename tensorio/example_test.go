package tensorio_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/tensorio"
)

func ExampleRead() {
	data, err := tensorio.Read(context.Background(), tensorio.Options{}, "testdata/sales.csv")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(data.Tensor.Shape(), data.Legend.Names, data.Legend.Labels)
	// Output: [2 3] [shop month] [[shop2 shop10] [Jan Feb Mar]]
}

// Fit a table and save the model with its labels, for launch predict or NumPy.
func ExampleWriteModel() {
	dir, err := os.MkdirTemp("", "model")
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	data, err := tensorio.Read(ctx, tensorio.Options{}, "testdata/sales.csv")
	if err != nil {
		log.Fatal(err)
	}
	result, err := ntf.Factorize(ctx, data.Tensor, ntf.Options{Rank: 1})
	if err != nil {
		log.Fatal(err)
	}
	if err := tensorio.WriteModel(ctx, dir, result.Model, data.Legend); err != nil {
		log.Fatal(err)
	}

	model, legend, err := tensorio.ReadModel(ctx, dir)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s in %s: %.1f\n", legend.Labels[0][1], legend.Labels[1][2], model.At(1, 2))
	if err := os.RemoveAll(dir); err != nil {
		log.Fatal(err)
	}
	// Output: shop10 in Mar: 60.0
}
