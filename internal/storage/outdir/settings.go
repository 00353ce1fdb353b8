package outdir

import (
	"reflect"
	"strings"
	"unicode"
)

// SettingsOf returns the fields of a struct, and of the structs in it, by their names in snake case.
// It leaves out those tagged `identity:"-"`, and those that are zero. So a new field makes a
// different run once it is set, and until then leaves the identity of older runs as it was.
func SettingsOf(config any) map[string]any {
	settings := map[string]any{}
	addFields(settings, reflect.ValueOf(config))
	return settings
}

func addFields(settings map[string]any, config reflect.Value) {
	for field, value := range config.Fields() {
		switch {
		case field.Tag.Get("identity") == "-" || value.IsZero():
		case value.Kind() == reflect.Struct:
			addFields(settings, value)
		default:
			settings[snakeCase(field.Name)] = reflect.Indirect(value).Interface()
		}
	}
}

func snakeCase(name string) string {
	var text strings.Builder
	afterLower := false
	for _, letter := range name {
		if afterLower && unicode.IsUpper(letter) {
			text.WriteByte('_')
		}
		text.WriteRune(unicode.ToLower(letter))
		afterLower = unicode.IsLower(letter)
	}
	return text.String()
}
