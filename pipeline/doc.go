// Package pipeline fits a model to tensor files on an Apache Beam runner and writes it to a folder.
// It is what the launch command runs.
//
// Beam has no loop, so a fit is a series of jobs: one or two that turn the files into stored blocks,
// then rounds of iterations, built from package transforms, each ending in a checkpoint. The same call
// again resumes an unfinished run, and only reports a finished one. Errors that are due to the settings
// or the input match ntf.ErrInvalid, and name a setting by its field, such as Config.Mesh.
package pipeline
