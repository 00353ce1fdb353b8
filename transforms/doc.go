// Package transforms has the Apache Beam transforms of a fit, for pipelines of your own.
//
// Describe the fit with [NewPlan]. Then chain [KeyByCell], [Start], [Iterate] and [Models]:
// from a collection of [Chunk] to a collection of [Fitted]. The collections between them hold
// elements of private types, and each suits only the transform that comes next.
//
// Beam has no loop, so Iterate unrolls a fixed number of iterations into the graph; a start that
// converges sooner passes through the rest. For fits of any length, with checkpoints and
// file formats, see package pipeline.
package transforms
