// Package synth makes tensors from planted factors: the dense data of the paper's section VI, and
// sparse tensors of any size. The same Config gives the same values with any number of threads.
package synth

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// Config describes a tensor: a model with uniform random factors, plus Gaussian noise.
type Config struct {
	Shape         []int
	Rank          int
	NoiseVariance float64
	// Nonzeros is the number of cells that a sparse tensor lists; 0 means dense.
	Nonzeros int64
	// Skew makes some rows of a sparse tensor heavy: an index is ⌊n·u^Skew⌋ for uniform u, passed
	// through a fixed permutation. 0 and 1 mean uniform.
	Skew float64
	Seed uint64
}

const (
	maxRank       = 1 << 16
	maxSkew       = 64
	maxDenseCells = 1 << 40
	// maxLastFactor bounds the one factor that dense generation holds in memory.
	maxLastFactor = 1 << 30
)

// Validate refuses a Config that describes no tensor, naming the flag at fault.
func (c Config) Validate() error {
	order := len(c.Shape)
	if order < block.MinOrder || order > block.MaxOrder {
		return fault.Invalidf("{Config.Shape} must have %d to %d modes, not %d", block.MinOrder, block.MaxOrder, order)
	}
	for mode, length := range c.Shape {
		if length < 1 || length > block.MaxLength {
			return fault.Invalidf("{Config.Shape}: mode %d has length %d; it must be from 1 to %d", mode+1, length, block.MaxLength)
		}
	}
	cells := product(c.Shape)
	last := c.Shape[len(c.Shape)-1]
	switch {
	case c.Rank < 1 || c.Rank > maxRank:
		return fault.Invalidf("{Config.Rank} must be from 1 to %d, not %d", maxRank, c.Rank)
	case !(c.NoiseVariance >= 0) || math.IsInf(c.NoiseVariance, 1):
		return fault.Invalidf("{Config.NoiseVariance} must be a finite number, 0 or more, not %g", c.NoiseVariance)
	case c.Nonzeros < 0 || c.Nonzeros > cells:
		return fault.Invalidf("{Config.Nonzeros} must be from 1 to the number of cells, %d, not %d", cells, c.Nonzeros)
	case c.Skew != 0 && !(c.Skew >= 1 && c.Skew <= maxSkew):
		return fault.Invalidf("{Config.Skew} must be from 1 to %d, not %g", maxSkew, c.Skew)
	case c.Nonzeros == 0 && c.Skew > 1:
		return fault.Invalidf("{Config.Skew} is for sparse tensors; give {Config.Nonzeros} too")
	case c.Nonzeros == 0 && (cells > maxDenseCells || last*c.Rank > maxLastFactor):
		return fault.Invalidf("{Config.Shape} %v is too large for a dense tensor of rank %d; give {Config.Nonzeros} for a sparse one", c.Shape, c.Rank)
	}
	return nil
}

// product multiplies lengths, and stops at the largest int64.
func product(lengths []int) int64 {
	cells := int64(1)
	for _, length := range lengths {
		cells = times(cells, length)
	}
	return cells
}

// times multiplies, and stops at the largest int64. A length is below 2³¹, so only a large product
// needs the division that tests for overflow.
func times(cells int64, length int) int64 {
	if cells > math.MaxInt64>>31 && cells > math.MaxInt64/int64(length) {
		return math.MaxInt64
	}
	return cells * int64(length)
}

// Factors returns the planted factors, whose entries are independent and uniform on (0, 1).
// An entry depends on the seed, mode, row and column alone.
func Factors(c Config) []*mat.Dense {
	factors := make([]*mat.Dense, len(c.Shape))
	for mode, rows := range c.Shape {
		factors[mode] = mat.NewDense(rows, c.Rank, nil)
		for i := range rows {
			c.plant(factors[mode].RawRowView(i), mode, []int{i})
		}
	}
	return factors
}

// plant sets dst to the elementwise product of factor rows: rows[n] is the row of mode first+n.
// Rows are hashed, not stored, so that a mode of any length needs no memory.
func (c Config) plant(dst []float64, first int, rows []int) {
	for f := range dst {
		dst[f] = 1
	}
	for n, row := range rows {
		state := c.key(saltFactors, uint64(first+n)<<32|uint64(row))
		for f := range dst {
			state += golden
			dst[f] *= (float64(int64(mix(state)>>12)) + 0.5) * 0x1p-52
		}
	}
}

// The salts keep these streams apart, and apart from the start of a fit that has the same seed.
const (
	saltFactors = 0x706c616e74696e67 // "planting"
	saltNoise   = 0x6e6f697369657374 // "noisiest"
	saltCells   = 0x7363617474657273 // "scatters"

	golden = 0x9e3779b97f4a7c15
)

// mix is the output function of the SplitMix64 generator.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

func (c Config) key(salt, position uint64) uint64 {
	return mix(mix(c.Seed^salt) + position*golden)
}

func (c Config) stream(salt, position uint64) *rand.Rand {
	key := c.key(salt, position)
	return rand.New(rand.NewPCG(key, mix(key)))
}

// energy has the sums of squares of the noise, and of the values with their noise.
type energy struct{ noise, total float64 }

func (e *energy) add(other energy) {
	e.noise += other.noise
	e.total += other.total
}

// disturb returns a value with noise added, and counts both.
func (e *energy) disturb(value, deviation float64, random *rand.Rand) float64 {
	if deviation > 0 {
		noise := deviation * random.NormFloat64()
		e.noise += noise * noise
		value += noise
	}
	e.total += value * value
	return value
}

func (e energy) noiseLevel() float64 { return math.Sqrt(e.noise / e.total) }
