package block

// Handle is what an ntf.Tensor is made of. The other public packages convert one to the other, and so
// work on blocks without ntf exporting them.
type Handle struct{ block *Block }

// NewHandle returns the handle of a block.
func NewHandle(b *Block) *Handle { return &Handle{b} }

// Block returns the block that h holds.
func (h *Handle) Block() *Block { return h.block }
