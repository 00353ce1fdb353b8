package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/sys/fault"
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

// withCommands spells each reading of a question as the command line that was run, with the flags to add. It leaves other errors alone.
func withCommands(err error, args []string) error {
	question, isQuestion := errors.AsType[*pipeline.Question](err)
	if !isQuestion {
		return err
	}
	command := []string{"launch"}
	for i, arg := range args {
		if arg != "--" || i < len(args)-1 { // no flag may follow it
			command = append(command, input.ShellWord(arg))
		}
	}
	var message strings.Builder
	for _, reading := range question.Readings {
		fmt.Fprintf(&message, "\nIf %s:\n  %s %s", reading.If, strings.Join(command, " "), input.Spell(reading.Add).Flags)
	}
	return fault.Invalidf("%s%s", question.Cause, message.String())
}
