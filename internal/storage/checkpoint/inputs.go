package checkpoint

import (
	"context"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/graph"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/storage/stored"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func init() {
	beam.RegisterDoFn(&commitCellsFn{})
	beam.RegisterDoFn(&inputsFn{})
}

func cellsPath(dir string) string { return store.Join(dir, "cells.json") }

// CommitCells writes the list of blocks, from every graph.Cell under one key.
func CommitCells(s beam.Scope, blocks graph.Blocks, cells beam.PCollection) {
	s = s.Scope("CommitCells")
	beam.ParDo0(s, &commitCellsFn{blocks.Dir, blocks.Mesh.Cells()}, beam.GroupByKey(s, cells))
}

type commitCellsFn struct {
	Dir   string
	Cells int
}

func (fn *commitCellsFn) ProcessElement(ctx context.Context, _ int64, next graph.Next) error {
	var cells []graph.Cell
	for _, body := range graph.Drain(ctx, next) {
		cell := *body.Cell
		// JSON has no infinity, and the launcher refuses such a norm as it does any other that large.
		const tooLarge = 1e300
		cell.Stats.Energy, cell.Training.Energy = min(cell.Stats.Energy, tooLarge), min(cell.Training.Energy, tooLarge)
		cells = append(cells, cell)
	}
	if len(cells) != fn.Cells {
		return fmt.Errorf("%d blocks were stored for %d cells", len(cells), fn.Cells)
	}
	return cellsDocument.Save(ctx, cellsPath(fn.Dir), store.Scratch, &cells)
}

// LoadCells returns what CommitCells wrote.
func LoadCells(ctx context.Context, dir string) ([]graph.Cell, error) {
	cells, err := cellsDocument.Load(ctx, cellsPath(dir))
	if err != nil {
		return nil, err
	}
	return *cells, nil
}

// WithdrawCells makes sure that LoadCells finds only what a later job commits.
func WithdrawCells(ctx context.Context, dir string) error { return store.Remove(ctx, cellsPath(dir)) }

// SaveGiven stores a row block of a starting model.
func SaveGiven(ctx context.Context, dir string, rowBlock int, rows kernel.Matrix) (stored.Ref, error) {
	return givenFormat.Save(ctx, dir, fmt.Sprintf("given-%d", rowBlock), store.Durable, &rows)
}

// Inputs returns what Layout.Start takes: the committed cells, and the given rows by row block.
func (r *Round) Inputs(s beam.Scope) beam.PCollection {
	s = s.Scope("Inputs")
	return beam.ParDo(s, &inputsFn{r}, beam.Impulse(s))
}

type inputsFn struct{ Round *Round }

func (fn *inputsFn) ProcessElement(ctx context.Context, _ []byte, emit graph.Emit) error {
	cells, err := LoadCells(ctx, fn.Round.Dir)
	if err != nil {
		return err
	}
	for _, cell := range cells {
		emit(0, graph.Wrap(graph.Body{Order: int64(cell.Number), Cell: &cell}))
	}
	for rowBlock, ref := range fn.Round.Given {
		rows, err := givenFormat.Load(ctx, ref.In(fn.Round.Dir))
		if err != nil {
			return err
		}
		emit(int64(rowBlock), graph.Wrap(graph.Body{Given: rows}))
	}
	return nil
}
