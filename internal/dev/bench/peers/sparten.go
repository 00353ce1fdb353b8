package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/ntf"
)

const spartenIterations = 30

// runSparten fits x from seed 1, and returns the time of the whole process and the model that it wrote.
func (b *bench) runSparten(ctx context.Context, x *ntf.Tensor) (usage, *ntf.Model, error) {
	input := b.path("sparten.sptensor")
	output := b.path("sparten.ktensor")
	if err := store.Write(ctx, input, store.Scratch, func(w io.Writer) error { return writeSptensor(w, x) }); err != nil {
		return usage{}, nil, err
	}
	// SparTen exits with 0 after an error, so only a new file shows that it succeeded.
	if err := os.RemoveAll(output); err != nil {
		return usage{}, nil, err
	}
	// Kokkos asks for this placement of its threads.
	c := command{args: []string{b.sparten}, env: []string{"OMP_PROC_BIND=spread", "OMP_PLACES=threads"}}.
		with("--input", input, "--output", output, "--rank", sparseRank, "--seed", 1).
		with("--method", b.spartenMethod, "--maxiters", spartenIterations)
	var lastLine string
	used, err := b.execute(ctx, c, func(line []byte) { lastLine = string(line) })
	if err != nil {
		return used, nil, err
	}
	text, err := os.ReadFile(output)
	if err != nil {
		return used, nil, fmt.Errorf("no model from SparTen, whose last line was %q: %w", lastLine, err)
	}
	m, err := parseKtensor(string(text), x.Shape(), sparseRank)
	return used, m, err
}

// writeSptensor writes the Tensor Toolbox's text for a sparse tensor.
func writeSptensor(w io.Writer, x *ntf.Tensor) error {
	text := bufio.NewWriter(w)
	fmt.Fprintf(text, "sptensor\n%d\n%s\n%d\n", len(x.Shape()), join(x.Shape(), " "), x.Nonzeros())
	for index, value := range x.Entries() {
		for _, i := range index {
			fmt.Fprintf(text, "%d ", i+1)
		}
		fmt.Fprintln(text, value)
	}
	return text.Flush()
}

// parseKtensor reads the Tensor Toolbox's text for a model, which must have this shape and rank.
func parseKtensor(text string, shape []int, rank int) (*ntf.Model, error) {
	words := strings.Fields(text)
	section := func(header string, count int) ([]float64, error) {
		start := len(strings.Fields(header))
		if len(words) < start+count || strings.Join(words[:start], " ") != header {
			return nil, fmt.Errorf("the model lacks %q with %d numbers", header, count)
		}
		numbers := make([]float64, count)
		for i := range numbers {
			number, err := strconv.ParseFloat(words[start+i], 64)
			if err != nil {
				return nil, err
			}
			numbers[i] = number
		}
		words = words[start+count:]
		return numbers, nil
	}
	weights, err := section(fmt.Sprintf("ktensor %d %s %d", len(shape), join(shape, " "), rank), rank)
	if err != nil {
		return nil, err
	}
	m := &ntf.Model{Weights: weights}
	for _, rows := range shape {
		values, err := section(fmt.Sprintf("matrix 2 %d %d", rows, rank), rows*rank)
		if err != nil {
			return nil, err
		}
		m.Factors = append(m.Factors, mat.NewDense(rows, rank, values))
	}
	if len(words) > 0 {
		return nil, errors.New("the model has text after its last factor")
	}
	return m, nil
}
