package wire

import (
	"encoding/hex"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

type sample struct {
	number   int
	value    float64
	flag     bool
	text     string
	list     []uint32
	optional *int
	matrix   kernel.Matrix
}

func codeSample(c *Codec, s *sample) {
	Int(c, &s.number)
	c.Floats(&s.value)
	c.Bool(&s.flag)
	c.String(&s.text)
	Array(c, &s.list)
	Optional(c, &s.optional, Int)
	PackedMatrix(c, &s.matrix)
}

// Stored runs hold these bytes.
const sampleBytes = "feffffffffffffff" + "000000000000f03f" + "0100000000000000" + "0200000000000000" + "6869" + "0100000000000000" + "07000000" +
	"0000000000000000" + "0100000000000000" + "0200000000000000" + "0400000000000000" + "0200000000000000" + "0000000000000040"

func TestTheEncodingIsFixed(t *testing.T) {
	want := sample{number: -2, value: 1, flag: true, text: "hi", list: []uint32{7}, matrix: kernel.Matrix{Rows: 1, Cols: 2, Data: []float64{0, 2, 0, 0}}}
	data, err := Marshal(&want, codeSample)
	if err != nil || hex.EncodeToString(data) != sampleBytes || Size(&want, codeSample) != len(data) {
		t.Fatalf("got %x and %v", data, err)
	}
	if got, err := Unmarshal(data, codeSample); err != nil || !reflect.DeepEqual(*got, want) {
		t.Errorf("got %+v and %v", got, err)
	}
}

func TestDamagedBytesNeverPanicOrClaimMemory(t *testing.T) {
	data, _ := hex.DecodeString(sampleBytes)
	if _, err := Unmarshal(append(slices.Clone(data), 0), codeSample); !errors.Is(err, ErrCorrupt) {
		t.Errorf("a byte too many gave %v", err)
	}
	for at := range data {
		if _, err := Unmarshal(data[:at], codeSample); !errors.Is(err, ErrCorrupt) {
			t.Errorf("%d bytes gave %v", at, err)
		}
		for bit := range 8 {
			flipped := slices.Clone(data)
			flipped[at] ^= 1 << bit
			if _, err := Unmarshal(flipped, codeSample); err != nil && !errors.Is(err, ErrCorrupt) {
				t.Errorf("bit %d of byte %d gave %v", bit, at, err)
			}
		}
	}
}

func TestPackingKeepsEveryBitAndDropsZeros(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	odd := []float64{math.Copysign(0, -1), math.NaN(), math.Inf(-1), math.SmallestNonzeroFloat64, 1}
	for _, length := range []int{1, 63, 64, 65, pageValues, pageValues + 1, 100_000} {
		for _, share := range []float64{0, 0.3, 1} {
			values, set := make([]float64, length), 0
			for i := range values {
				if rng.Float64() < share {
					values[i] = odd[rng.IntN(len(odd))]
					set++
				}
			}
			data, err := Marshal(&values, Packed)
			if want := 8 * (1 + words(length) + set); err != nil || len(data) != want {
				t.Fatalf("%d of %d values: %d bytes and %v, want %d", set, length, len(data), err, want)
			}
			// A sample of 4096 has a standard error of 2.4% at this share.
			if estimate := Size(&values, Packed); math.Abs(float64(estimate-len(data))) > 0.1*float64(len(data)) {
				t.Errorf("%d bytes were estimated as %d", len(data), estimate)
			}
			got, err := Unmarshal(data, Packed)
			if err != nil || !slices.EqualFunc(*got, values, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
				t.Fatalf("%d of %d values came back changed: %v", set, length, err)
			}
		}
	}
}
