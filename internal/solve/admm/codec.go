package admm

import (
	"github.com/meshntf/meshntf/internal/storage/wire"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// Checkpoints hold Rows, Control and History, so a change to their fields needs a new checkpoint version.

// CodeRows codes r.
func CodeRows(c *wire.Codec, r *Rows) {
	wire.Int(c, &r.Mode)
	wire.Int(c, &r.First)
	wire.Matrix(c, &r.Feasible)
	wire.Matrix(c, &r.Dual)
	wire.Matrix(c, &r.Leading)
}

// CodeControl codes v.
func CodeControl(c *wire.Codec, v *Control) {
	wire.Int(c, &v.Rank)
	wire.Int(c, &v.Seed)
	c.Bool(&v.Warm)
	c.Bool(&v.HoldOut)
	block.CodeStats(c, &v.Data)
	wire.Int(c, &v.Iteration)
	c.String((*string)(&v.Status))
	wire.Array(c, &v.Weights)
	wire.List(c, &v.Moments, codeMoments)
	c.Floats(&v.Extrapolation, &v.Ceiling, &v.Objective, &v.Step)
	c.Bool(&v.Retreat)
	wire.Int(c, &v.Calm)
	wire.Array(c, &v.Penalties)
}

func codeMoments(c *wire.Codec, m *Moments) {
	wire.Matrix(c, &m.Gram)
	wire.Array(c, &m.L1)
	wire.Array(c, &m.Roughness)
}

// CodeRecord codes r.
func CodeRecord(c *wire.Codec, r *Record) {
	wire.Int(c, &r.Iteration)
	c.Floats(&r.Error, &r.Extrapolation)
	wire.Array(c, &r.Primal)
	wire.Array(c, &r.Dual)
	wire.Array(c, &r.Penalty)
}

// CodeSummary codes s.
func CodeSummary(c *wire.Codec, s *Summary) {
	wire.Int(c, &s.Mode)
	wire.Int(c, &s.First)
	codeMoments(c, &s.Shared)
	codeMoments(c, &s.Feasible)
	wire.Array(c, &s.Inner)
	wire.Matrix(c, &s.Correction)
	c.Floats(&s.Primal, &s.Step, &s.Multiplier, &s.Penalty)
}

// CodePartial codes p.
func CodePartial(c *wire.Codec, p *Partial) {
	wire.Int(c, &p.First)
	wire.Matrix(c, &p.Products)
	block.CodeRowGrams(c, &p.Corrections)
}
