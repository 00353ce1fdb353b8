// Package fit has the few steps that the Beam stages and the loop in memory call. It joins a loss with a structure,
// a method and a row step, and is the only package that sees the whole control state. It knows neither Beam nor files.
//
// A trial is one run from one start:
//
//	Start on every row block, then Begin     the first factors
//	an Initializer's passes, then Initialize better ones, if the trial has an initializer
//	for each iteration:
//	    for each free mode:
//	        Multiply on every block          partial MTTKRPs and Grams
//	        Update on every row block        combine, solve, project, dual update
//	    for a core:
//	        Multiply on every block          its projection on the factors
//	        UpdateCore at one owner          the same steps
//	    Advance, then Settle                 error, extrapolation, penalties, exchanges, shrinkage, stop
//	Finish on every row block, then Score on every block, then Conclude
//
// Every sum has a fixed order, so Run, which takes the steps in memory, and the Beam graph agree bit for bit.
// Update and Settle reuse the memory of the rows that they are given. Sections are those of Liavas and Sidiropoulos, arXiv 1409.2383.
package fit
