package mesh

import "github.com/meshntf/meshntf/internal/tensor/block"

// Split hands emit the entries of each block that has any, in their order and indexed from the block's origin.
// On a mesh of one block they are e itself.
func (m Mesh) Split(e block.Entries, emit func(number int, part block.Entries)) {
	if m.Blocks() == 1 {
		emit(0, e)
		return
	}
	numbers := m.blockOfEach(e)
	counts := make([]int, m.Blocks())
	for _, number := range numbers {
		counts[number]++
	}
	parts := make([]block.Entries, len(counts))
	for i, number := range numbers {
		if parts[number].Index == nil {
			parts[number] = block.NewEntries(len(m), counts[number])
		}
		parts[number].Append(e, i, e.Values[i])
	}
	for number, part := range parts {
		if part.Len() == 0 {
			continue
		}
		origin, _ := m.Box(number)
		for mode, index := range part.Index {
			for i := range index {
				index[i] -= uint32(origin[mode])
			}
		}
		emit(number, part)
	}
}

func (m Mesh) blockOfEach(e block.Entries) []uint16 {
	numbers := make([]uint16, e.Len())
	for mode, parts := range m.Parts() {
		if parts == 1 {
			continue
		}
		for i, row := range e.Index[mode] {
			numbers[i] = numbers[i]*uint16(parts) + uint16(m.PartAt(mode, int(row)))
		}
	}
	return numbers
}
