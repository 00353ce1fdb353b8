// Package admm is the mathematics of a fit, as steps on a block of the tensor, a run of a factor's
// rows and a small control state. Sections are those of Liavas and Sidiropoulos, arXiv 1409.2383.
//
// A trial is one run from one start:
//
//	Start on every row block, then Begin     the first factors
//	the Opening's passes, if it has one      better first factors
//	for each iteration:
//	    for each free mode:
//	        Multiply on every block          partial MTTKRPs and Grams
//	        Update on every row block        combine, solve, project, dual update (steps.go)
//	    for a Tucker model's core:
//	        Multiply on every block          its projection on the factors
//	        UpdateCore at one owner          the same steps (core_update.go)
//	    Advance, then Settle                 error, extrapolation, penalties, exchanges, leaps, shrinkage, stop
//	Finish on every row block, then Score on every block, then Conclude
//
// Every sum has a fixed order, so Run, which takes the steps in memory, and the Beam graph agree bit for bit.
// Update and Settle reuse the memory of the rows that they are given.
//
// Four things vary, each behind an interface with a file for each kind: the method, the opening, the loss and the model.
//
// A "penalty" is always ADMM's ρ. The terms l1, ridge and smooth are "regularizers".
package admm
