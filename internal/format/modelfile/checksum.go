package modelfile

import (
	"hash/crc32"

	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/sys/crc"
)

// Checksum is the CRC-32 of a model's weights and of all its rows, whether its factors hold them or leave them out.
func Checksum(m *model.Model) uint32 {
	sum := crc32.ChecksumIEEE(bulk.Bytes(m.Weights))
	for mode, length := range m.Shape() {
		if length == 0 {
			continue
		}
		factor := m.Factors[mode]
		held, width := factor.Dims()
		rowBytes := 8 * int64(width)
		next := 0
		for row := range held {
			position := m.Position(mode, row)
			sum = crcAfterZeros(sum, int64(position-next)*rowBytes)
			sum = crc32.Update(sum, crc32.IEEETable, bulk.Bytes(factor.RawRowView(row)))
			next = position + 1
		}
		sum = crcAfterZeros(sum, int64(length-next)*rowBytes)
	}
	return sum
}

// crcAfterZeros is crc32.Update for count bytes of zeros.
func crcAfterZeros(sum uint32, count int64) uint32 {
	const few = 16 << 10
	if count <= few {
		return crc32.Update(sum, crc32.IEEETable, zeroRun[:count])
	}
	return ^crc.Shifted(crc32.IEEE, ^sum, count)
}
