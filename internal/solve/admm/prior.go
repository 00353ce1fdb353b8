package admm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

// Prior is the learned shrinkage of a fit with missing cells. It takes the cells to scatter about the model with a
// variance σ², and a column's entries about a mean μ with a variance τ². An entry is then pulled towards μ with the
// strength σ²/τ². All three are estimated as the fit goes, by the EM steps of empirical Bayes.
//
// Where a component with peaks avoids the observed cells of a row's slice, μ and τ² are multiplied by its
// exposure there. So that entry is pulled to zero, and grows no peak that the data does not show.
type Prior struct {
	// Pulls has an element a mode, or is nil before the first estimate.
	Pulls []Pull
	// Hiding has a ridge for each component, which is zero unless that has less than its share of the observed cells.
	Hiding []float64
	// Noise is σ², and Error the relative error that it came from.
	Noise, Error float64
	// Cost is the pulls' share of the squared objective at the last iteration's model.
	Cost float64
}

// Pull has μ and σ²/τ² for each column of a mode, or nothing if the mode is not shrunk.
type Pull struct {
	Mean, Strength []float64
	// Flatness is one for a column whose entries are alike, and zero for one with peaks. It is the least exposure.
	Flatness []float64
}

// shrinks says that a trial learns a Prior. With one free mode the fit is the exact one that was asked for.
func (s *Solver) shrinks(c Control) bool {
	return s.Shrinks && c.Data.Missing > 0 && len(s.FreeModes) > 1 && !s.loss.traits().NeedsPositive
}

func (p Prior) pull(mode int) Pull {
	if p.Pulls == nil {
		return Pull{}
	}
	return p.Pulls[mode]
}

// exposures sets, for each component, one if it is about as large in a slice's observed cells as in all of them, and else less.
// gram is that of the observed cells.
func (u *update) exposures(dst []float64, gram kernel.Matrix, observed float64) []float64 {
	// By chance, a few observed cells can have a tenth of their share.
	const usual, leastExposure = 0.1, 1e-3
	flatness := u.control.Prior.pull(u.old.Mode).Flatness
	share := observed / u.sliceCells()
	diagonal := gram.Stride() + 1
	for f := range dst {
		own := gram.Data[f*diagonal]
		expected := usual * share * u.gram.Data[f*diagonal]
		dst[f] = 1
		if own < expected && expected > 0 && flatness != nil {
			dst[f] = min(max(own/expected, flatness[f], leastExposure), 1)
		}
	}
	return dst
}

func (u *update) sliceCells() float64 { return block.Cells(u.Shape) / float64(u.Shape[u.old.Mode]) }

// isPulled says whether a row with so many observed cells is. One without any stays zero if it can.
func (u *update) isPulled(observed float64) bool { return observed > 0 || !u.zeroIsBest }

// setPull gives a system its ridges, and the pull towards the mean.
func (u *update) setPull(sys *system, gram kernel.Matrix, observed float64) {
	copy(sys.ridge, u.strengths.ridge)
	sys.pull = sys.pull[:0]
	diagonal := u.gram.Stride() + 1
	for f, ridge := range u.control.Prior.Hiding {
		sys.ridge[f] += ridge * u.gram.Data[f*diagonal] * u.weights[f] * u.weights[f]
	}
	if !u.isPulled(observed) {
		return
	}
	pull := u.control.Prior.pull(u.old.Mode)
	for f, exposure := range u.exposures(sys.scales[:len(pull.Strength)], gram, observed) {
		strength := pull.Strength[f]
		sys.ridge[f] += strength / exposure
		sys.pull = append(sys.pull, strength*pull.Mean[f])
	}
}

// coreRidge is the pull towards zero on a Tucker model's core, with unit columns. It takes each value to have an equal
// share of the tensor's energy as its variance. Without it columns would escape their pulls, by nearly cancelling under a huge core.
func (c Control) coreRidge() float64 {
	return c.Prior.Noise * float64(len(c.Weights)) * c.observedShare() / c.Data.Energy
}

// priorCost is the pulls' share of the squared objective at an iteration's model.
func (s *Solver) priorCost(c Control, p progress) (cost float64) {
	if s.IsTucker() {
		core := tuckerModel{s.Core}.withUnitColumns(c.Weights, p.scored, -1).Values
		cost = c.coreRidge() * floats.Dot(core, core)
	}
	for mode, pull := range c.Prior.Pulls {
		for f, mean := range pull.Mean {
			cost += pull.Strength[f] * p.totals[mode].Evidence.scatter(f, mean)
		}
	}
	for f, ridge := range c.Prior.Hiding {
		cost += ridge * math.Pow(scale(c.Weights, p.scored, f, -1, -1), 2)
	}
	return cost / c.energy()
}

// revised returns the prior for columns that come from these of the old ones. A new column has no pull yet.
func (p Prior) revised(from []int) Prior {
	if p.Pulls == nil || from == nil {
		return Prior{Noise: p.Noise}
	}
	revised := Prior{Noise: p.Noise, Error: p.Error, Hiding: pick(p.Hiding, from)}
	for _, pull := range p.Pulls {
		if pull.Mean != nil {
			pull = Pull{Mean: pick(pull.Mean, from), Strength: pick(pull.Strength, from), Flatness: pick(pull.Flatness, from)}
		}
		revised.Pulls = append(revised.Pulls, pull)
	}
	return revised
}
