package outdir

import (
	"reflect"

	"github.com/meshntf/meshntf/internal/sys/fault"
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
			settings[fault.JoinWords(field.Name, '_')] = reflect.Indirect(value).Interface()
		}
	}
}
