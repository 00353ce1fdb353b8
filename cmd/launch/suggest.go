package main

import (
	"encoding/csv"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
	"github.com/meshntf/meshntf/pipeline"
)

// suggestedFit returns a command that can be pasted into a POSIX shell.
func suggestedFit(inputs []string, found *pipeline.Inspection, names fieldNames) string {
	words := []string{"launch", "fit"}
	for _, pattern := range inputs {
		words = append(words, "--input", input.ShellWord(pattern))
	}
	words = append(words, flagsOf(found.SuggestedRead, names)...)
	words = append(words, flagsOf(found.SuggestedPreparation, names)...)
	// A rank above the cells of a slice along the longest mode adds nothing.
	sliceCells := block.Cells(found.Shape) / float64(slices.Max(found.Shape))
	return fmt.Sprintf("%s --rank %.0f --output out", strings.Join(words, " "), min(3, sliceCells))
}

// flagsOf spells the fields of a struct of settings that are not zero.
func flagsOf(settings any, names fieldNames) (words []string) {
	value := reflect.ValueOf(settings)
	for field, content := range value.Fields() {
		if content.IsZero() {
			continue
		}
		flag := names[value.Type().Name()+"."+field.Name]
		if content.Kind() == reflect.Bool {
			words = append(words, flag)
			continue
		}
		for _, text := range argumentsOf(flag, reflect.Indirect(content).Interface()) {
			words = append(words, flag, input.ShellWord(text))
		}
	}
	return words
}

// argumentsOf returns the text of each use of a flag.
func argumentsOf(flag string, value any) []string {
	switch value := value.(type) {
	case []int:
		return []string{mesh.Format(value)}
	case []string:
		if flag == "--labels" {
			return value
		}
		var line strings.Builder
		_ = csv.NewWriter(&line).WriteAll([][]string{value}) // a Builder cannot fail
		return []string{strings.TrimSuffix(line.String(), "\n")}
	}
	return []string{fmt.Sprint(value)}
}
