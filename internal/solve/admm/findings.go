package admm

import (
	"slices"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// Findings has the fields of diagnose.Findings.
type Findings struct {
	Negative          float64
	Structure, Chance float64
	Seen              []float64
	Observed          float64
	CouldShrink       bool
	Loss              struct {
		Name             string
		Value, Explained float64
		Noise, Threshold float64
		Outliers         int64
	}
	Impossible, OutlierShare float64
	Spikes                   []int
	IsSignificant            bool
}

// Findings returns those of a model's totals that can be held against it.
func (s *Solver) Findings(data block.Stats, rank int, t Totals) Findings {
	c := Control{Data: data}
	loss := s.LossOn(data)
	found := Findings{Seen: t.Seen, Observed: c.observedShare(), CouldShrink: !s.shrinks(c) && !loss.NeedsPositive}
	negative := t.Negative / data.Energy
	unexplained := t.Residual / data.Energy
	if loss.Sweeps {
		negative = t.Loss.Negative
		unexplained = t.Loss.Unexplained
		s.addLoss(&found, data, rank, t.Loss)
	}
	// A fixed factor need not meet its constraint. It shows in an error that is less than the negative part.
	if !s.isSigned() && unexplained >= 0.99*negative {
		found.Negative = negative
	}
	// A regularizer leaves a part of each component in the residual on purpose, and another loss leaves what it discounts.
	if !s.isRegularized() && !loss.Sweeps {
		found.Structure = t.Structure
		found.Chance = t.Chance
	}
	return found
}

// isSigned says that the constraints let the model be negative.
func (s *Solver) isSigned() bool {
	return slices.ContainsFunc(s.operators, func(op *prox.Operator) bool { return op.Lo < 0 })
}

func (s *Solver) addLoss(found *Findings, data block.Stats, rank int, score LossScore) {
	// Each free value lowers the deviance of mere noise by one or two.
	const beyondChance = 4
	found.Loss.Name = s.LossOn(data).Name
	found.Loss.Value = score.Value
	found.Loss.Explained = 1 - score.Unexplained
	found.Loss.Noise = score.Noise
	found.Loss.Threshold = score.Threshold
	found.Loss.Outliers = int64(score.Outliers)
	found.Spikes = score.Spikes
	found.Impossible = score.Impossible
	found.OutlierShare = score.Outliers / float64(data.Nonzeros)
	found.IsSignificant = score.Gain > beyondChance*float64(s.factorValues(rank))
}
