package element

import (
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/storage/checkpoint"
	"github.com/meshntf/meshntf/internal/sys/wire"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func init() {
	declare[State]()
	declare[Rows]()
	declare[Hand]()
	declare[Share]()
	declare[Partial]()
	declare[Order]()
	declare[Summary]()
	declare[Ending]()
	declare[Past]()
}

// State is a row block of a trial with all that it needs to go on. It is what the public transforms pass along.
type State struct {
	Label
	Catalog uint64
	checkpoint.State
}

func (s *State) code(c *wire.Codec) {
	wire.Int(c, &s.Catalog)
	checkpoint.CodeState(c, &s.State)
}

// Rows is a row block on its way from one of its updates to the next.
type Rows struct {
	Label
	state.Rows
	// LeadingIsSpare says that the leading rows serve only as memory for the next ones. They are then not coded.
	LeadingIsSpare bool
}

func (r *Rows) code(c *wire.Codec) {
	c.Bool(&r.LeadingIsSpare)
	rows := &r.Rows
	if r.LeadingIsSpare && !c.Decoding() {
		lean := r.Rows
		lean.Leading = kernel.Matrix{}
		rows = &lean
	}
	state.CodeRows(c, rows)
}

// Hand is what a block knows of a running trial, and passes to itself from each update to the next.
// All blocks derive the same control state from the same summaries, which saves a shuffle.
type Hand struct {
	Label
	Catalog uint64
	Control state.Control
	// Totals are those of the modes updated so far in this iteration.
	Totals []state.Summary
	// Short has, by mode, the whole state of the short modes, and Stamps identify their shared rows.
	Short  []state.Rows
	Stamps []uint64
	// Recent are the iterations since the hand was dealt. Only the first block keeps them.
	Recent state.History
}

func (h *Hand) code(c *wire.Codec) {
	wire.Int(c, &h.Catalog)
	state.CodeControl(c, &h.Control)
	wire.List(c, &h.Totals, state.CodeSummary)
	wire.List(c, &h.Short, state.CodeRows)
	wire.Array(c, &h.Stamps)
	state.CodeHistory(c, &h.Recent)
}

// Share is the rows of one row block that one block meets. From is the first of them.
type Share struct {
	Label
	Mode int
	Rows kernel.Matrix
	// Stamp identifies the content of the row block.
	Stamp uint64
	// Supports is not coded. Where elements are not either, it spares all but one of the blocks a pass over the rows.
	Supports *block.Supports
	// IsFallback marks feasible rows, which take the place of the leading ones if the extrapolation is rejected.
	IsFallback bool
}

func (s *Share) code(c *wire.Codec) {
	wire.Int(c, &s.Mode)
	wire.PackedMatrix(c, &s.Rows)
	wire.Int(c, &s.Stamp)
	c.Bool(&s.IsFallback)
}

// Partial is the partial MTTKRP and Grams of block From, for one row block.
type Partial struct {
	Label
	state.Partial
}

func (p *Partial) code(c *wire.Codec) { state.CodePartial(c, &p.Partial) }

// Order tells an owner to update its rows, and what it needs to know of the trial.
type Order struct {
	Label
	Control state.Control
	Totals  []state.Summary
}

func (o *Order) code(c *wire.Codec) {
	state.CodeControl(c, &o.Control)
	wire.List(c, &o.Totals, state.CodeSummary)
}

// Summary is that of the strip whose first row is From.
type Summary struct {
	Label
	state.Summary
}

func (s *Summary) code(c *wire.Codec) { state.CodeSummary(c, &s.Summary) }

// Ending gives an owner the control state that makes its Rows a State again.
type Ending struct {
	Label
	Catalog uint64
	Control state.Control
	// Recent goes to a trial's first owner only.
	Recent state.History
}

func (e *Ending) code(c *wire.Codec) {
	wire.Int(c, &e.Catalog)
	state.CodeControl(c, &e.Control)
	state.CodeHistory(c, &e.Recent)
}

// Past is a trial's history up to a run of iterations. It waits for their end at the first owner.
type Past struct {
	Label
	History state.History
}

func (p *Past) code(c *wire.Codec) { state.CodeHistory(c, &p.History) }

// Iterated is the event of a finished iteration, for a launcher in the worker's process.
type Iterated struct {
	Trial  int
	Record state.Record
}
