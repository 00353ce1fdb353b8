// Package crc joins CRC-32 checksums without the bytes that they stand for.
package crc

// Shifted returns the share of a part's checksum in that of the whole, when bytes more bytes follow the part.
// That is sum times x^(8*bytes) modulo the polynomial, such as crc32.IEEE, found by repeated squaring.
func Shifted(polynomial, sum uint32, bytes int64) uint32 {
	const xToThe8 = 1 << (31 - 8)
	power := uint32(xToThe8)
	for ; bytes > 0; bytes /= 2 {
		if bytes%2 == 1 {
			sum = timesModulo(sum, power, polynomial)
		}
		power = timesModulo(power, power, polynomial)
	}
	return sum
}

// timesModulo multiplies two polynomials over GF(2). The top bit of each is its constant term.
func timesModulo(a, b, polynomial uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		product ^= b * (a >> 31)
		b = b>>1 ^ polynomial*(b&1)
	}
	return product
}
