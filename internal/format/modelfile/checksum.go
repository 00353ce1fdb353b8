package modelfile

import (
	"hash/crc32"

	"github.com/meshntf/meshntf/internal/model"
	"github.com/meshntf/meshntf/internal/sys/bulk"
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

// crcAfterZeros is crc32.Update for count bytes of zeros. Each multiplies the remainder by x⁸, so many need only a power of that.
func crcAfterZeros(sum uint32, count int64) uint32 {
	const few = 16 << 10
	if count <= few {
		return crc32.Update(sum, crc32.IEEETable, zeroRun[:count])
	}
	remainder := ^sum
	for power := uint32(1 << (31 - 8)); count > 0; count /= 2 {
		if count%2 == 1 {
			remainder = timesModulo(remainder, power)
		}
		power = timesModulo(power, power)
	}
	return ^remainder
}

// timesModulo multiplies two polynomials modulo that of CRC-32. The highest bit is the constant term.
func timesModulo(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		product ^= b * (a >> 31)
		b = b>>1 ^ crc32.IEEE*(b&1)
	}
	return product
}
