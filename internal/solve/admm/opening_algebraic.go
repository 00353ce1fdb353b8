package admm

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// algebraic is the opening that computes the factors of a tensor of the right rank instead of searching for them.
// All its passes are MTTKRPs, so it takes any layout and order, and missing cells as zeros.
//
//	sweeps     each mode's leading subspace, from random mixtures within those of the other modes
//	slices     random mixtures of the tensor's slices, in the subspaces of two modes; they give those modes' factors
//	the rest   the other modes' columns, from the tensor times the inverses of those two factors
type algebraic struct {
	*Solver
	rank int
	// pair is the two longest modes.
	pair [2]int
	// width is the number of a sweep's mixtures, and slices that of the slices.
	width, slices int
	// isCostly says that the passes are worth taking only if the first shows a tensor of about this rank.
	isCostly bool
}

// The passes, from 1.
const (
	slicePass = 4
	restPass  = 5
)

// spareVectors beyond the rank keep a weak component in a basis until the last sweep.
const spareVectors = 2

// computesStart says that a trial's start is computed where it can be.
func (s *Solver) computesStart(t Trial) bool {
	return s.Initialization == Algebraic && !t.Warm && !t.Further && !slices.Contains(s.Fixed, true)
}

// algebraicFor returns the algebraic opening, if the tensor allows one at this rank.
func (s *Solver) algebraicFor(rank int, data block.Stats) (o algebraic, ok bool) {
	const (
		// cheapPass is the multiplications, a few milliseconds' worth, up to which a pass takes more mixtures than it needs.
		cheapPass             = 1 << 23
		mostWidth, mostSlices = 96, 12
	)
	if len(s.Shape) < 3 {
		return o, false
	}
	byLength := firstColumns(len(s.Shape))
	slices.SortStableFunc(byLength, func(a, b int) int { return s.Shape[b] - s.Shape[a] })
	o = algebraic{Solver: s, rank: rank, pair: [2]int(byLength)}
	least := kernel.Padded(rank + spareVectors)
	affordable := int(cheapPass / math.Max(float64(data.Nonzeros), float64(s.factorValues(rank))))
	o.width = max(least, min(kernel.Padded(affordable), mostWidth, mostProbeValues/s.factorValues(4)*4))
	o.slices = min(max(affordable/rank, 3), mostSlices)
	o.isCostly = affordable < least
	hasPencil := s.Shape[o.pair[1]] >= rank && s.Shape[byLength[2]] > 1
	return o, hasPencil && s.factorValues(o.width) <= mostProbeValues
}

// solveAlgebraically returns the unconstrained model of a small tensor of the problem's order, or nil.
func (s *Solver) solveAlgebraically(x *block.Block, t Trial, threads int) (weights []float64, factors []kernel.Matrix) {
	small := *s
	small.Shape = x.Shape
	opening, ok := small.algebraicFor(t.Rank, x.Stats)
	if !ok {
		return nil, nil
	}
	// A block in memory cannot fail to be lent.
	probe, sum, _ := TensorOf(x).passes(opening, Control{Trial: t}, threads)
	if probe.Bases == nil {
		return nil, nil
	}
	return opening.solution(probe, sum)
}

func (algebraic) Passes() int { return restPass }

func (o algebraic) Ask(c Control, _ int) Probe {
	p := Probe{Pass: 1, Seed: c.Seed}
	for _, rows := range o.Shape {
		p.Bases = append(p.Bases, kernel.Matrix{Rows: rows})
	}
	return p
}

// key names the random numbers of a pass for a mode. They are not those of the start.
func (p Probe) key(mode int) draw.Key { return draw.Key(p.Seed).With(-p.Pass).With(-1).With(mode) }

// mixtures returns a block's rows of random combinations of a mode's basis, which before the first sweep is the whole space.
func (p Probe) mixtures(v View, mode, count int) kernel.Matrix {
	basis := p.Bases[mode]
	if basis.Cols == 0 {
		return signed(p.key(mode), v.Origin[mode], basis.Rows, count)
	}
	return times(basis, signed(p.key(mode), 0, basis.Cols, count))
}

func (o algebraic) Answer(v View, p Probe, threads int) []float64 {
	if p.Bases == nil {
		return nil
	}
	if p.Pass == slicePass {
		return o.sliceTerms(v, p, threads)
	}
	factors := make([]block.Factor, len(o.Shape))
	for mode := range factors {
		if p.Pass == restPass {
			factors[mode] = block.NewFactor(p.Bases[mode])
		} else {
			factors[mode] = block.NewFactor(p.mixtures(v, mode, o.width))
		}
	}
	sum, matrices := newAnswer(o.Shape, o.answerWidths(p))
	for mode, whole := range matrices {
		if whole.Cols > 0 {
			products := v.Fitted.MTTKRP(mode, factors, &v.Memo.products, threads)
			copy(v.rowsOf(mode, whole).Data, products.Data)
		}
	}
	return sum
}

// answerWidth is the number of columns of a mode's MTTKRP in a pass, or 0 if it takes none.
func (o algebraic) answerWidth(p Probe, mode int) int {
	switch {
	case p.Pass == restPass && slices.Contains(o.pair[:], mode):
		return 0
	case p.Pass == restPass:
		return o.rank
	case p.Pass == 1 && o.isCostly && mode != o.pair[1]:
		return 0
	}
	return o.width
}

func (o algebraic) answerWidths(p Probe) (widths []int) {
	for mode := range o.Shape {
		widths = append(widths, o.answerWidth(p, mode))
	}
	return widths
}

// sliceTerms returns the block's terms of the slices, one after the other.
func (o algebraic) sliceTerms(v View, p Probe, threads int) (terms []float64) {
	left := o.pair[0]
	mixed := map[int]kernel.Matrix{}
	factors := make([]block.Factor, len(o.Shape))
	for mode, basis := range p.Bases {
		if slices.Contains(o.pair[:], mode) {
			factors[mode] = block.NewFactor(basis)
		} else {
			mixed[mode] = p.mixtures(v, mode, o.slices)
		}
	}
	for k := range o.slices {
		for mode, mixtures := range mixed {
			factors[mode] = block.NewFactor(repeatColumn(mixtures, k, o.rank))
		}
		products := v.Fitted.MTTKRP(left, factors, &v.Memo.products, threads)
		terms = append(terms, transposedTimes(p.Bases[left], products).Data...)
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

func (o algebraic) Refine(p Probe, sum []float64, _ int) Probe {
	next := Probe{Pass: p.Pass + 1, Seed: p.Seed}
	switch {
	case p.Bases == nil:
	case p.Pass == slicePass:
		next.Bases = o.inverses(p, sum)
	default:
		next.Bases = o.subspaces(p, sum)
	}
	return next
}

// subspaces returns the bases after a sweep, or nil if the opening is to be given up.
func (o algebraic) subspaces(p Probe, sum []float64) []kernel.Matrix {
	bases := slices.Clone(p.Bases)
	for mode, products := range matricesIn(sum, o.Shape, o.answerWidths(p)) {
		if products.Cols == 0 {
			continue
		}
		count := min(o.rank, products.Rows)
		if p.Pass < slicePass-1 {
			count = min(o.rank+spareVectors, products.Rows)
		}
		var values []float64
		bases[mode], values = leadingVectors(products, count)
		if p.Pass == 1 && o.isCostly && !endsAtRank(values, o.rank) {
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
func (o algebraic) inverses(p Probe, sum []float64) []kernel.Matrix {
	var mixtures []kernel.Matrix
	for values := range slices.Chunk(sum, len(sum)/o.slices) {
		mixtures = append(mixtures, kernel.Matrix{Rows: o.rank, Cols: o.rank, Data: values})
	}
	inverses, ok := diagonalizers(mixtures, p.key(-1))
	if !ok {
		return nil
	}
	var factors []kernel.Matrix
	for mode, basis := range p.Bases {
		side := slices.Index(o.pair[:], mode)
		if side >= 0 {
			factors = append(factors, times(basis, inverses[side]))
		} else {
			factors = append(factors, times(basis, signed(p.key(mode), 0, basis.Cols, o.rank)))
		}
	}
	return factors
}

// Improve starts from the computed factors, unless the opening was given up.
func (o algebraic) Improve(_ context.Context, c Control, rows []Rows, p Probe, sum []float64, _ int) (Control, []Rows, error) {
	if p.Bases != nil {
		weights, factors := o.solution(p, sum)
		c, rows = o.startFrom(c, rows, weights, factors)
	}
	return c, rows, nil
}

// solution returns the unconstrained model that the last pass gives.
func (o algebraic) solution(p Probe, sum []float64) (weights []float64, factors []kernel.Matrix) {
	factors = matricesIn(sum, o.Shape, o.answerWidths(p))
	for _, mode := range o.pair {
		factors[mode] = times(p.Bases[mode], dampedInverse(transposedTimes(p.Bases[mode], p.Bases[mode]), 1e-14))
	}
	// Each other mode's column has come times the weight, and its neighbours' products with their random vectors.
	weights = slices.Repeat([]float64{1}, o.rank)
	isFirst := true
	for mode, factor := range factors {
		if slices.Contains(o.pair[:], mode) {
			continue
		}
		if !isFirst {
			products := transposedTimes(factor, p.Bases[mode])
			for f := range weights {
				weights[f] /= products.Row(f)[f]
			}
		}
		isFirst = false
	}
	return weights, factors
}
