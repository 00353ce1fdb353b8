package graph

import (
	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/stored"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Message is the element of every collection. No stage changes one, but see Resources.SoleReader.
// It hides its body from Beam's reflection.
type Message struct{ body Body }

// Wrap makes a message.
func Wrap(body Body) *Message { return &Message{body} }

// Body returns the content of m.
func (m *Message) Body() Body { return m.body }

// Body has one of its pointers set, or none to make sure that a key occurs.
type Body struct {
	Trial int
	// Order sorts the messages of a group: the number of the sending cell or row block, or of a chunk of input.
	Order int64
	// Stamp identifies the content of the shared rows of State or Share, or of the bases of Tucker.
	Stamp uint64

	Entries *block.Entries // to a cell
	Cell    *Cell
	Given   *kernel.Matrix // rows of a starting model
	State   *State
	Tucker  *Tucker
	Share   *Share
	Partial *admm.Partial
	Summary *admm.Summary
	Score   *Score
	Result  *Result
	Receipt *Receipt
}

// Cell is a stored block.
type Cell struct {
	Number int         `json:"cell"`
	Block  stored.Ref  `json:"block"`
	Layout string      `json:"layout"`
	Bytes  int64       `json:"memory_bytes"`
	Stats  block.Stats `json:"stats"`
	// Training describes the block without its held-out cells, if that was asked for.
	Training block.Stats `json:"training"`
}

// State is all that an owner knows between iterations.
type State struct {
	Control admm.Control
	Rows    admm.Rows
	// Cells are those that meet the rows.
	Cells []CellRef
	// History is kept by a trial's first owner only.
	History admm.History
}

// CellRef says where a cell's block is.
type CellRef struct {
	Number int
	Block  stored.Ref
}

// Tucker is what a compressed start sends between a trial's first owner and the cells.
type Tucker struct {
	// Bases are whole at the owner. A cell gets its rows, and answers with its share of their gradients.
	Bases []kernel.Matrix
	// Core is a cell's share, and Directions follow from the sum of those.
	Core       []float64
	Directions [][]float64
	Cells      []CellRef
}

// Share is the rows of one factor that a cell meets, with what the cell needs to know of the trial.
type Share struct {
	Mode                   int
	Rows                   kernel.Matrix
	Block                  stored.Ref
	HoldOut, MostlyMissing bool
	// Weights and WantCore come with the rows of a finished model.
	Weights  []float64
	WantCore bool
}

// Score is a cell's comparison with a finished model, for rows from First on.
type Score struct {
	First  int
	Slices block.SliceScores
	// Totals go to a trial's first owner only.
	Totals *Totals
}

// Totals are sums over cells.
type Totals struct {
	Residual, HeldOutResidual, HeldOutEnergy float64
	Core                                     []float64
}

// Result is a row block of a finished model.
type Result struct {
	Mode, First int
	Rows        kernel.Matrix
	Slices      block.SliceScores
	// Verdict comes with a trial's first row block only.
	Verdict *Verdict
}

// Verdict is what a finished trial has apart from its rows.
type Verdict struct {
	admm.Outcome
	Weights []float64
	History admm.History
	Totals  Totals
}

// Receipt says that an owner's State or Result is stored.
type Receipt struct {
	Ref    stored.Ref
	Status admm.Status
	// Latest is the last iteration of the trial, from its first owner.
	Latest *admm.Record
}
