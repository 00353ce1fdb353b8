package admm

import (
	"github.com/meshntf/meshntf/internal/storage/wire"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Checkpoints hold Rows, Control and History, so a change to their fields needs a new checkpoint version.

// CodeRows codes r, and its matrices with codeMatrix.
func CodeRows(c *wire.Codec, r *Rows, codeMatrix func(*wire.Codec, *kernel.Matrix)) {
	wire.Int(c, &r.Mode)
	wire.Int(c, &r.First)
	for _, m := range r.matrices() {
		codeMatrix(c, m)
	}
}

// CodeTrial codes t.
func CodeTrial(c *wire.Codec, t *Trial) {
	wire.Int(c, &t.Rank)
	wire.Int(c, &t.Seed)
	c.Bool(&t.Warm)
	c.Bool(&t.HoldOut)
}

// CodeControl codes v.
func CodeControl(c *wire.Codec, v *Control) {
	CodeTrial(c, &v.Trial)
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
	wire.PackedMatrix(c, &s.Correction)
	c.Floats(&s.Primal, &s.Step, &s.Multiplier, &s.Penalty)
}

// CodePartial codes p.
func CodePartial(c *wire.Codec, p *Partial) {
	wire.Int(c, &p.First)
	wire.PackedMatrix(c, &p.Products)
	block.CodeRowGrams(c, &p.Corrections)
}

// CodeHistory codes h.
func CodeHistory(c *wire.Codec, h *History) { wire.Array(c, (*[]float64)(h)) }

// CodeProbe codes p.
func CodeProbe(c *wire.Codec, p *Probe) {
	wire.List(c, &p.Bases, wire.Matrix)
	wire.List(c, &p.Directions, wire.Array)
	wire.Int(c, &p.Stamp)
	c.Bool(&p.IsLast)
}
