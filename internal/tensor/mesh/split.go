package mesh

import "github.com/meshntf/meshntf/internal/tensor/block"

// Split hands emit the entries of each block that has any, in their order and indexed from the block's origin.
// On a mesh of one block they are e itself.
func (m Mesh) Split(e block.Entries, emit func(number int, part block.Entries)) {
	if m.Blocks() == 1 {
		emit(0, e)
		return
	}
	for number, places := range m.placesByBlock(e) {
		if len(places) == 0 {
			continue
		}
		origin, _ := m.Box(number)
		part := block.Entries{Values: shifted(e.Values, places, 0)}
		for mode, index := range e.Index {
			part.Index = append(part.Index, shifted(index, places, uint32(origin[mode])))
		}
		emit(number, part)
	}
}

// shifted returns the elements at some places, less origin.
func shifted[T uint32 | float64](column []T, places []uint32, origin T) []T {
	part := make([]T, len(places))
	for i, place := range places {
		part[i] = column[place] - origin
	}
	return part
}

// placesByBlock returns where in e each block's entries are.
func (m Mesh) placesByBlock(e block.Entries) [][]uint32 {
	numbers := m.blockOfEach(e)
	starts := block.BucketStarts(m.Blocks(), numbers)
	all := make([]uint32, len(numbers))
	places := make([][]uint32, m.Blocks())
	for number := range places {
		places[number] = all[starts[number]:starts[number+1]]
	}
	next := starts
	for i, number := range numbers {
		all[next[number]] = uint32(i)
		next[number]++
	}
	return places
}

func (m Mesh) blockOfEach(e block.Entries) []uint16 {
	numbers := make([]uint16, e.Len())
	for mode, parts := range m.Parts() {
		if parts == 1 {
			continue
		}
		firsts := m[mode][:parts]
		for i, row := range e.Index[mode] {
			numbers[i] = numbers[i]*uint16(parts) + uint16(lastAtMost(firsts, int(row)))
		}
	}
	return numbers
}
