// Package ntf fits constrained CP (PARAFAC) and Tucker models to tensors in memory.
//
// Build a [Tensor], call [Factorize], and read the [Model], whose factors are gonum matrices.
// [FactorizeTucker] gives a [TuckerModel] in the same way.
// The packages transforms and pipeline run the same steps on Apache Beam and give the same
// model, to rounding. Indices and slices count from 0; in constraint specs, in Options.Fix
// and in messages, modes count from 1, as on the command line.
package ntf

import "github.com/meshntf/meshntf/internal/sys/fault"

// ErrInvalid matches, under errors.Is, every error that is due to bad options or bad input.
var ErrInvalid = fault.ErrInvalid
