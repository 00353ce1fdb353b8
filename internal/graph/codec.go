package graph

import (
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/solve/admm"
	"github.com/meshntf/meshntf/internal/storage/stored"
	"github.com/meshntf/meshntf/internal/storage/wire"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

func init() {
	beam.RegisterCoder(reflect.TypeFor[*Message](), encodeMessage, decodeMessage)
	beam.RegisterFunction(encodeMessage)
	beam.RegisterFunction(decodeMessage)
}

func encodeMessage(m *Message) ([]byte, error) { return wire.Marshal(m, codeMessage) }

func decodeMessage(data []byte) (*Message, error) { return wire.Unmarshal(data, codeMessage) }

func codeMessage(c *wire.Codec, m *Message) {
	b := &m.body
	wire.Int(c, &b.Trial)
	wire.Int(c, &b.Order)
	wire.Int(c, &b.Stamp)
	wire.Optional(c, &b.Entries, block.CodeEntries)
	wire.Optional(c, &b.Cell, codeCell)
	wire.Optional(c, &b.Given, wire.Matrix)
	wire.Optional(c, &b.State, CodeState)
	wire.Optional(c, &b.Tucker, codeTucker)
	wire.Optional(c, &b.Share, codeShare)
	wire.Optional(c, &b.Partial, admm.CodePartial)
	wire.Optional(c, &b.Summary, admm.CodeSummary)
	wire.Optional(c, &b.Score, codeScore)
	wire.Optional(c, &b.Result, CodeResult)
	wire.Optional(c, &b.Receipt, codeReceipt)
}

func codeCell(c *wire.Codec, v *Cell) {
	wire.Int(c, &v.Number)
	stored.CodeRef(c, &v.Block)
	c.String(&v.Layout)
	wire.Int(c, &v.Bytes)
	block.CodeStats(c, &v.Stats)
	block.CodeStats(c, &v.Training)
}

// CodeState codes s, also in checkpoints, where a change needs a new version.
func CodeState(c *wire.Codec, s *State) {
	admm.CodeControl(c, &s.Control)
	admm.CodeRows(c, &s.Rows)
	wire.List(c, &s.Cells, codeCellRef)
	wire.Array(c, (*[]float64)(&s.History))
}

func codeCellRef(c *wire.Codec, r *CellRef) {
	wire.Int(c, &r.Number)
	stored.CodeRef(c, &r.Block)
}

func codeTucker(c *wire.Codec, t *Tucker) {
	wire.List(c, &t.Bases, wire.Matrix)
	wire.Array(c, &t.Core)
	wire.List(c, &t.Cells, codeCellRef)
	wire.List(c, &t.Directions, wire.Array)
}

func codeShare(c *wire.Codec, s *Share) {
	wire.Int(c, &s.Mode)
	wire.Matrix(c, &s.Rows)
	stored.CodeRef(c, &s.Block)
	c.Bool(&s.HoldOut)
	c.Bool(&s.MostlyMissing)
	wire.Array(c, &s.Weights)
	c.Bool(&s.WantCore)
}

func codeScore(c *wire.Codec, s *Score) {
	wire.Int(c, &s.First)
	block.CodeSliceScores(c, &s.Slices)
	wire.Optional(c, &s.Totals, codeTotals)
}

func codeTotals(c *wire.Codec, t *Totals) {
	c.Floats(&t.Residual, &t.HeldOutResidual, &t.HeldOutEnergy)
	wire.Array(c, &t.Core)
}

// CodeResult codes r, also in checkpoints, where a change needs a new version.
func CodeResult(c *wire.Codec, r *Result) {
	wire.Int(c, &r.Mode)
	wire.Int(c, &r.First)
	wire.Matrix(c, &r.Rows)
	block.CodeSliceScores(c, &r.Slices)
	wire.Optional(c, &r.Verdict, func(c *wire.Codec, v *Verdict) {
		c.String((*string)(&v.Status))
		wire.Int(c, &v.Iterations)
		c.Floats(&v.Error, &v.Objective)
		wire.Array(c, &v.Weights)
		wire.Array(c, (*[]float64)(&v.History))
		codeTotals(c, &v.Totals)
	})
}

func codeReceipt(c *wire.Codec, r *Receipt) {
	stored.CodeRef(c, &r.Ref)
	c.String((*string)(&r.Status))
	wire.Optional(c, &r.Latest, admm.CodeRecord)
}
