package ntf

import "github.com/meshntf/meshntf/internal/tensor/block"

func init() {
	block.Of = func(tensor any) *block.Block { return tensor.(*Tensor).block }
	block.TensorOf = func(b *block.Block) any { return &Tensor{b} }
}
