package block

// Of returns the block of an *ntf.Tensor, and TensorOf is its inverse. Package ntf sets them, so
// that the other public packages can work on blocks without ntf exporting them.
var (
	Of       func(tensor any) *Block
	TensorOf func(*Block) any
)
