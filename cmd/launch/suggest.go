package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/pipeline"
)

// suggestedFit returns a command that can be pasted into a POSIX shell.
func suggestedFit(inputs []string, found *pipeline.Inspection) string {
	words := []string{"launch", "fit"}
	for _, pattern := range inputs {
		words = append(words, "--input", input.ShellWord(pattern))
	}
	if settings := input.Spell(found.SuggestedRead, found.SuggestedPreparation); !settings.IsEmpty() {
		words = append(words, settings.Flags)
	}
	// A rank above the cells of a slice along the longest mode adds nothing.
	sliceCells := block.Cells(found.Shape) / float64(slices.Max(found.Shape))
	return fmt.Sprintf("%s --rank %.0f --output out", strings.Join(words, " "), min(3, sliceCells))
}
