package main

import (
	"slices"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/pipeline"
)

// suggestedFit returns a command that can be pasted into a POSIX shell.
func suggestedFit(inputs []string, found *pipeline.Inspection) string {
	// A rank above the cells of a slice along the longest mode adds nothing.
	sliceCells := block.Cells(found.Shape) / float64(slices.Max(found.Shape))
	size := ntf.Options{Rank: int(min(3, sliceCells))}
	settings := input.Spell(pipeline.Config{Inputs: inputs}, found.SuggestedRead, found.SuggestedPreparation, size, pipeline.Config{Output: "out"})
	return "launch fit " + settings.Flags
}
