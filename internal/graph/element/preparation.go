package element

import (
	"github.com/meshntf/meshntf/internal/model/prepare"
	"github.com/meshntf/meshntf/internal/sys/wire"
)

func init() {
	declare[Measured]()
}

// Measured is a run of the sums behind a table of means or scales: one block's share, or the total of all that have one.
type Measured struct {
	Label
	// Block is the first of the blocks that share the run.
	Block int
	prepare.Sums
}

func (m *Measured) code(c *wire.Codec) {
	wire.Int(c, &m.Block)
	prepare.CodeSums(c, &m.Sums)
}
