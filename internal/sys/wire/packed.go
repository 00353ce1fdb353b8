package wire

import (
	"math"
	"math/bits"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// A packed array is its length, and then for each page a bit a value and the values whose bits are not all zero.
const (
	wordValues = 64
	pageWords  = 64
	pageValues = pageWords * wordValues
)

// Packed codes numbers bit for bit, but spends one bit on a zero. A constraint that clips leaves a zero
// in either a factor or its dual at each place, and a sparse block leaves whole rows of zeros in its products.
func Packed(c *Codec, v *[]float64) {
	n := len(*v)
	Int(c, &n)
	if c.Decoding() {
		c.Require(n >= 0 && int64(n/8) <= c.left, "count")
	}
	if n == 0 || !c.OK() {
		return
	}
	if size, isSizing := c.w.(*counter); isSizing {
		*size += counter(estimatePacked(*v))
		return
	}
	if c.Decoding() {
		*v = bulk.Unset[float64](n)
	}
	masks := make([]uint64, pageWords)
	kept := make([]uint64, min(n, pageValues)+1)
	for page := range slices.Chunk(*v, pageValues) {
		masks = masks[:words(len(page))]
		if c.Decoding() {
			unpackPage(c, page, masks, kept)
		} else {
			packPage(c, page, masks, kept)
		}
	}
}

func words(values int) int { return (values + wordValues - 1) / wordValues }

// isSet is 1 unless x is 0. Zeros come at random, so a branch would often be mispredicted.
func isSet(x uint64) uint64 { return (x | -x) >> 63 }

func packPage(c *Codec, page []float64, masks, kept []uint64) {
	var count uint64
	for word := range masks {
		var mask uint64
		for i, value := range page[word*wordValues : min((word+1)*wordValues, len(page))] {
			x := math.Float64bits(value)
			kept[count] = x
			count += isSet(x)
			mask |= isSet(x) << (i % wordValues)
		}
		masks[word] = mask
	}
	c.raw(bulk.Bytes(masks))
	c.raw(bulk.Bytes(kept[:count]))
}

func unpackPage(c *Codec, page []float64, masks, kept []uint64) {
	c.raw(bulk.Bytes(masks))
	count := 0
	for _, mask := range masks {
		count += bits.OnesCount64(mask)
	}
	last := len(masks) - 1
	c.Require(last*wordValues+bits.Len64(masks[last]) <= len(page), "mask")
	if !c.OK() {
		return
	}
	c.raw(bulk.Bytes(kept[:count]))
	clear(page)
	next := 0
	for word, mask := range masks {
		for ; mask != 0; mask &= mask - 1 {
			page[word*wordValues+bits.TrailingZeros64(mask)] = math.Float64frombits(kept[next])
			next++
		}
	}
}

// estimatePacked returns about how many bytes values pack into. It looks at one page's worth, spread over them all.
func estimatePacked(values []float64) int {
	var seen, set uint64
	stride := max(wordValues, len(values)/pageWords)
	for start := 0; start < len(values); start += stride {
		for _, value := range values[start:min(start+wordValues, len(values))] {
			set += isSet(math.Float64bits(value))
			seen++
		}
	}
	return 8 * (words(len(values)) + int(uint64(len(values))*set/seen))
}

// PackedMatrix codes m as Matrix does, with its values packed.
func PackedMatrix(c *Codec, m *kernel.Matrix) { codeMatrix(c, m, Packed) }
