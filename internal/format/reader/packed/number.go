package packed

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/meshntf/meshntf/internal/sys/bulk"
)

// Kind is a family of stored numbers, named by NumPy's letter for it.
type Kind byte

// The kinds of real number.
const (
	Bool  Kind = 'b'
	Int   Kind = 'i'
	Uint  Kind = 'u'
	Float Kind = 'f'
)

// Type is how one number is stored. A Float of 12 or 16 bytes is an x86 long double.
type Type struct {
	Kind      Kind
	Size      int
	BigEndian bool
}

// Float64 is the type that is read without conversion.
var Float64 = Type{Kind: Float, Size: 8}

var littleEndianHost = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// Real reports whether t can be decoded.
func (t Type) Real() bool {
	switch t.Kind {
	case Bool:
		return t.Size == 1
	case Int, Uint:
		return t.Size == 1 || t.Size == 2 || t.Size == 4 || t.Size == 8
	case Float:
		return t.Size == 2 || t.Size == 4 || t.Size == 8 || (t.Size == 12 || t.Size == 16) && !t.BigEndian
	}
	return false
}

// AppendFloats appends values to dst as little-endian float64.
func AppendFloats(dst []byte, values []float64) []byte {
	if littleEndianHost {
		return append(dst, bulk.Bytes(values)...)
	}
	for _, v := range values {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(v))
	}
	return dst
}

// decode fills dst from the numbers that start every stride bytes of src, which it may reorder.
func (t Type) decode(dst []float64, src []byte, stride int) error {
	if t.BigEndian {
		for i := range dst {
			slices.Reverse(src[i*stride:][:t.Size])
		}
	}
	switch {
	case t.Kind == Bool:
		for i := range dst {
			dst[i] = float64(min(src[i*stride], 1))
		}
	case t.Kind == Int:
		decodeIntegers[int8, int16, int32, int64](dst, src, stride, t.Size)
	case t.Kind == Uint:
		decodeIntegers[uint8, uint16, uint32, uint64](dst, src, stride, t.Size)
	case t.Size > 8:
		return decodeLongDoubles(dst, src, stride)
	default:
		decodeFloats(dst, src, stride, t.Size)
	}
	return nil
}

func decodeIntegers[A int8 | uint8, B int16 | uint16, C int32 | uint32, D int64 | uint64](dst []float64, src []byte, stride, size int) {
	switch size {
	case 1:
		for i := range dst {
			dst[i] = float64(A(src[i*stride]))
		}
	case 2:
		for i := range dst {
			dst[i] = float64(B(binary.LittleEndian.Uint16(src[i*stride:])))
		}
	case 4:
		for i := range dst {
			dst[i] = float64(C(binary.LittleEndian.Uint32(src[i*stride:])))
		}
	default:
		for i := range dst {
			dst[i] = float64(D(binary.LittleEndian.Uint64(src[i*stride:])))
		}
	}
}

func decodeFloats(dst []float64, src []byte, stride, size int) {
	switch size {
	case 2:
		for i := range dst {
			dst[i] = Half(binary.LittleEndian.Uint16(src[i*stride:]))
		}
	case 4:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(src[i*stride:])))
		}
	default:
		for i := range dst {
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(src[i*stride:]))
		}
	}
}

// Half returns the value of an IEEE 754 half-precision number.
func Half(bits uint16) float64 {
	exponent, fraction := uint64(bits>>10&0x1f), uint64(bits&0x3ff)
	var magnitude float64
	switch exponent {
	case 0:
		magnitude = float64(fraction) * 0x1p-24
	case 0x1f:
		magnitude = math.Float64frombits(0x7ff<<52 | fraction<<42)
	default:
		magnitude = math.Float64frombits((exponent-15+1023)<<52 | fraction<<42)
	}
	return math.Float64frombits(math.Float64bits(magnitude) | uint64(bits>>15)<<63)
}

// decodeLongDoubles reads the 80-bit format of x86. NumPy gives the same name to the 128-bit
// format of other processors, in which about every other fraction has the wrong leading bit.
// The padding cannot tell them apart, as NumPy leaves old memory in it.
func decodeLongDoubles(dst []float64, src []byte, stride int) error {
	for i := range dst {
		mantissa := binary.LittleEndian.Uint64(src[i*stride:])
		top := binary.LittleEndian.Uint16(src[i*stride+8:])
		exponent := int(top & 0x7fff)
		const bias = 16383
		switch {
		case (mantissa>>63 == 1) != (exponent != 0):
			return errors.New("its long doubles are not those of an x86 processor; save the array as float64")
		case exponent == 0x7fff && mantissa<<1 != 0:
			dst[i] = math.NaN()
		default:
			dst[i] = math.Ldexp(float64(mantissa), exponent-bias-63)
		}
		if top>>15 == 1 {
			dst[i] = -dst[i]
		}
	}
	return nil
}
