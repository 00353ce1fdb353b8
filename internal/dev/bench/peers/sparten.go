package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/model/synth"
	"github.com/meshntf/meshntf/ntf"
)

const spartenIterations = 30

// runSparten fits x from seed 1, and returns the time of the whole process and the model that it wrote.
func (b *bench) runSparten(x *ntf.Tensor) (usage, *ntf.Model) {
	input := b.write("sparten.sptensor", func(w io.Writer) error { return writeSptensor(w, x) })
	output := b.path("sparten.ktensor")
	// SparTen exits with 0 after an error, so only a new file shows that it succeeded.
	b.check(os.RemoveAll(output))
	// Kokkos asks for this placement of its threads.
	c := command{args: []string{b.sparten}, env: []string{"OMP_PROC_BIND=spread", "OMP_PLACES=threads"}}.
		with("--input", input, "--output", output, "--rank", sparseRank, "--seed", 1).
		with("--method", b.spartenMethod, "--maxiters", spartenIterations)
	var lastLine string
	used := b.execute(c, func(line []byte) { lastLine = string(line) })
	text, err := os.ReadFile(output)
	if err != nil {
		b.failf("no model from SparTen, whose last line was %q: %w", lastLine, err)
	}
	return used, b.parseKtensor(string(text), x.Shape(), sparseRank)
}

// writeSptensor writes the Tensor Toolbox's text for a sparse tensor.
func writeSptensor(w io.Writer, x *ntf.Tensor) error {
	text := fmt.Appendf(nil, "sptensor\n%d\n%s\n%d\n", len(x.Shape()), join(x.Shape(), " "), x.Nonzeros())
	for index, value := range x.Entries() {
		text = synth.AppendLine(text, index, value)
	}
	_, err := w.Write(text)
	return err
}

// parseKtensor reads the Tensor Toolbox's text for a model, which must have this shape and rank.
func (b *bench) parseKtensor(text string, shape []int, rank int) *ntf.Model {
	words := strings.Fields(text)
	section := func(header string, count int) []float64 {
		start := len(strings.Fields(header))
		if len(words) < start+count || strings.Join(words[:start], " ") != header {
			b.failf("the model lacks %q with %d numbers", header, count)
		}
		numbers := b.parseNumbers(words[start : start+count])
		words = words[start+count:]
		return numbers
	}
	m := &ntf.Model{Weights: section(fmt.Sprintf("ktensor %d %s %d", len(shape), join(shape, " "), rank), rank)}
	for _, rows := range shape {
		m.Factors = append(m.Factors, mat.NewDense(rows, rank, section(fmt.Sprintf("matrix 2 %d %d", rows, rank), rows*rank)))
	}
	if len(words) > 0 {
		b.failf("the model has text after its last factor")
	}
	return m
}
