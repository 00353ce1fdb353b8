// Package algebraic computes the CP factors of a tensor of the right rank instead of searching for them.
// All its passes are MTTKRPs, so it takes any layout and order, and missing cells as zeros.
//
//	sweeps     each mode's leading subspace, from random mixtures within those of the other modes
//	slices     random mixtures of the tensor's slices, in the subspaces of two modes; they give those modes' factors
//	the rest   the other modes' columns, from the tensor times the inverses of those two factors
package algebraic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
)

// Plan has the steps for one tensor, rank and seed. In a pass each block gives its Terms, and their sum goes to Next or Solution.
type Plan struct {
	shape []int
	rank  int
	seed  uint64
	// pair is the two longest modes.
	pair [2]int
	// width is the number of a sweep's mixtures, and slices that of the slices.
	width, slices int
	// isCostly says that the passes are worth taking only if the first shows a tensor of about this rank.
	isCostly bool
}

// Pass is one over the tensor.
type Pass struct {
	// Number counts from 1.
	Number int
	// Bases has a matrix a mode, or is nil once the plan has been given up.
	Bases []kernel.Matrix
}

const (
	slicePass = 4
	restPass  = 5
	// Passes is the number of passes.
	Passes = restPass
	// MostValues keeps the bases of a pass within one element.
	MostValues = 1 << 22
)

// spareVectors beyond the rank keep a weak component in a basis until the last sweep.
const spareVectors = 2

// New returns the plan, if a tensor allows one at this rank.
func New(shape []int, nonzeros int64, rank int, seed uint64) (o Plan, ok bool) {
	const (
		// cheapPass is the multiplications, a few milliseconds' worth, up to which a pass takes more mixtures than it needs.
		cheapPass             = 1 << 23
		mostWidth, mostSlices = 96, 12
	)
	if len(shape) < 3 {
		return o, false
	}
	rows := 0
	for _, length := range shape {
		rows += length
	}
	byLength := linalg.Indices(len(shape))
	slices.SortStableFunc(byLength, func(a, b int) int { return shape[b] - shape[a] })
	o = Plan{shape: shape, rank: rank, seed: seed, pair: [2]int(byLength)}
	least := kernel.Padded(rank + spareVectors)
	affordable := int(cheapPass / math.Max(float64(nonzeros), float64(rows*rank)))
	o.width = max(least, min(kernel.Padded(affordable), mostWidth, MostValues/(rows*4)*4))
	o.slices = min(max(affordable/rank, 3), mostSlices)
	o.isCostly = affordable < least
	hasPencil := shape[o.pair[1]] >= rank && shape[byLength[2]] > 1
	return o, hasPencil && rows*o.width <= MostValues
}

// Solve returns the unconstrained model of a tensor in memory, or nil.
func Solve(x *block.Block, rank int, seed uint64, threads int) (weights []float64, factors []kernel.Matrix) {
	o, ok := New(x.Shape, x.Nonzeros, rank, seed)
	if !ok {
		return nil, nil
	}
	origin := make([]int, len(x.Shape))
	var memo block.Memo
	for p := o.First(); ; {
		sum := o.Terms(x, origin, &memo, p, threads)
		if p.Number == Passes {
			return o.Solution(p, sum)
		}
		p = o.Next(p, sum)
	}
}

// First returns the first pass.
func (o Plan) First() Pass {
	p := Pass{Number: 1}
	for _, rows := range o.shape {
		p.Bases = append(p.Bases, kernel.Matrix{Rows: rows})
	}
	return p
}

// key names the random numbers of a pass for a mode. They are not those of a random start.
func (o Plan) key(p Pass, mode int) draw.Key {
	return draw.Key(o.seed).With(-p.Number).With(-1).With(mode)
}

// mixtures returns a block's rows of random combinations of a mode's basis, which before the first sweep is the whole space.
func (o Plan) mixtures(p Pass, origin []int, mode, count int) kernel.Matrix {
	basis := p.Bases[mode]
	if basis.Cols == 0 {
		return linalg.Signed(o.key(p, mode), origin[mode], basis.Rows, count)
	}
	return linalg.Times(basis, linalg.Signed(o.key(p, mode), 0, basis.Cols, count))
}

// Terms returns a block's part of a pass's sum, given its rows of the bases.
func (o Plan) Terms(x *block.Block, origin []int, memo *block.Memo, p Pass, threads int) []float64 {
	if p.Bases == nil {
		return nil
	}
	if p.Number == slicePass {
		return o.sliceTerms(x, origin, memo, p, threads)
	}
	factors := make([]block.Factor, len(o.shape))
	for mode := range factors {
		if p.Number == restPass {
			factors[mode] = block.NewFactor(p.Bases[mode])
		} else {
			factors[mode] = block.NewFactor(o.mixtures(p, origin, mode, o.width))
		}
	}
	sum, matrices := kernel.NewMatrices(o.shape, o.answerWidths(p))
	for mode, whole := range matrices {
		if whole.Cols > 0 {
			products := x.MTTKRP(mode, factors, memo, threads)
			copy(whole.Slice(origin[mode], origin[mode]+products.Rows).Data, products.Data)
		}
	}
	return sum
}

// answerWidth is the number of columns of a mode's MTTKRP in a pass, or 0 if it takes none.
func (o Plan) answerWidth(p Pass, mode int) int {
	switch {
	case p.Number == restPass && slices.Contains(o.pair[:], mode):
		return 0
	case p.Number == restPass:
		return o.rank
	case p.Number == 1 && o.isCostly && mode != o.pair[1]:
		return 0
	}
	return o.width
}

func (o Plan) answerWidths(p Pass) (widths []int) {
	for mode := range o.shape {
		widths = append(widths, o.answerWidth(p, mode))
	}
	return widths
}

// sliceTerms returns the block's terms of the slices, one after the other.
func (o Plan) sliceTerms(x *block.Block, origin []int, memo *block.Memo, p Pass, threads int) (terms []float64) {
	left := o.pair[0]
	mixed := map[int]kernel.Matrix{}
	factors := make([]block.Factor, len(o.shape))
	for mode, basis := range p.Bases {
		if slices.Contains(o.pair[:], mode) {
			factors[mode] = block.NewFactor(basis)
		} else {
			mixed[mode] = o.mixtures(p, origin, mode, o.slices)
		}
	}
	for k := range o.slices {
		for mode, mixtures := range mixed {
			factors[mode] = block.NewFactor(repeatColumn(mixtures, k, o.rank))
		}
		products := x.MTTKRP(left, factors, memo, threads)
		terms = append(terms, linalg.TransposedTimes(p.Bases[left], products).Data...)
	}
	return terms
}

func repeatColumn(m kernel.Matrix, k, count int) kernel.Matrix {
	repeated := kernel.NewMatrix(m.Rows, count)
	for i := range m.Rows {
		floats.AddConst(m.Row(i)[k], repeated.Row(i))
	}
	return repeated
}

// Next returns the pass after any but the last.
func (o Plan) Next(p Pass, sum []float64) Pass {
	next := Pass{Number: p.Number + 1}
	switch {
	case p.Bases == nil:
	case p.Number == slicePass:
		next.Bases = o.inverses(p, sum)
	default:
		next.Bases = o.subspaces(p, sum)
	}
	return next
}

// subspaces returns the bases after a sweep, or nil if the plan is to be given up.
func (o Plan) subspaces(p Pass, sum []float64) []kernel.Matrix {
	bases := slices.Clone(p.Bases)
	for mode, products := range kernel.MatricesIn(sum, o.shape, o.answerWidths(p)) {
		if products.Cols == 0 {
			continue
		}
		count := min(o.rank, products.Rows)
		if p.Number < slicePass-1 {
			count = min(o.rank+spareVectors, products.Rows)
		}
		var values []float64
		bases[mode], values = linalg.LeadingVectors(products, count)
		if p.Number == 1 && o.isCostly && !endsAtRank(values, o.rank) {
			return nil
		}
	}
	return bases
}

// endsAtRank says that singular values fall steeply after the rank, or have fallen to next to nothing by then.
func endsAtRank(values []float64, rank int) bool {
	const steep, negligible = 3, 1e-3
	return values[rank-1] > steep*values[rank] || values[rank] <= negligible*values[0]
}

// inverses returns the last pass's factors: the transposed pseudo-inverses of the pair's, and one random vector for each other mode.
func (o Plan) inverses(p Pass, sum []float64) []kernel.Matrix {
	var mixtures []kernel.Matrix
	for values := range slices.Chunk(sum, len(sum)/o.slices) {
		mixtures = append(mixtures, kernel.Matrix{Rows: o.rank, Cols: o.rank, Data: values})
	}
	inverses, ok := diagonalizers(mixtures, o.key(p, -1))
	if !ok {
		return nil
	}
	var factors []kernel.Matrix
	for mode, basis := range p.Bases {
		side := slices.Index(o.pair[:], mode)
		if side >= 0 {
			factors = append(factors, linalg.Times(basis, inverses[side]))
		} else {
			factors = append(factors, linalg.Times(basis, linalg.Signed(o.key(p, mode), 0, basis.Cols, o.rank)))
		}
	}
	return factors
}

// Solution returns the unconstrained model that the last pass gives, or nil.
func (o Plan) Solution(p Pass, sum []float64) (weights []float64, factors []kernel.Matrix) {
	if p.Bases == nil {
		return nil, nil
	}
	factors = kernel.MatricesIn(sum, o.shape, o.answerWidths(p))
	for _, mode := range o.pair {
		factors[mode] = linalg.Times(p.Bases[mode], linalg.DampedInverse(linalg.TransposedTimes(p.Bases[mode], p.Bases[mode]), 1e-14))
	}
	// Each other mode's column has come times the weight, and its neighbours' products with their random vectors.
	weights = slices.Repeat([]float64{1}, o.rank)
	isFirst := true
	for mode, factor := range factors {
		if slices.Contains(o.pair[:], mode) {
			continue
		}
		if !isFirst {
			products := linalg.TransposedTimes(factor, p.Bases[mode])
			for f := range weights {
				weights[f] /= products.Row(f)[f]
			}
		}
		isFirst = false
	}
	return weights, factors
}
