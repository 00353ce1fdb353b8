package runnertest

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// reference is the discovery document of the Dataflow API, from which Google generates its clients.
type reference struct {
	resource
	Parameters map[string]schema
	Schemas    map[string]schema
}

type resource struct {
	Resources map[string]resource
	Methods   map[string]method
}

type method struct {
	Path, HTTPMethod  string
	Parameters        map[string]schema
	Request, Response schema
}

type schema struct {
	Ref                         string `json:"$ref"`
	Type                        string
	Enum                        []string
	Properties                  map[string]schema
	Items, AdditionalProperties *schema
}

var loadReference = sync.OnceValues(func() (*reference, error) {
	dir, err := exec.Command("go", "list", "-f", "{{.Dir}}", "google.golang.org/api/dataflow/v1b3").Output()
	if err != nil {
		return nil, fmt.Errorf("find the Dataflow client's source: %w", err)
	}
	data, err := os.ReadFile(filepath.Join(strings.TrimSpace(string(dir)), "dataflow-api.json"))
	if err != nil {
		return nil, err
	}
	r := new(reference)
	return r, json.Unmarshal(data, r)
})

// method finds a method by its name under projects.locations.jobs, such as "messages.list".
func (r *reference) method(name string) method {
	at := r.resource
	path := strings.Split("projects.locations.jobs."+name, ".")
	for _, step := range path[:len(path)-1] {
		at = at.Resources[step]
	}
	return at.Methods[path[len(path)-1]]
}

func (r *reference) checkQuery(m method, query url.Values) error {
	for name := range query {
		parameter, ok := m.Parameters[name]
		if !ok {
			parameter, ok = r.Parameters[name]
		}
		if !ok {
			return fmt.Errorf("unknown parameter %s", name)
		}
		if parameter.Enum != nil && !slices.Contains(parameter.Enum, query.Get(name)) {
			return fmt.Errorf("parameter %s is %q, not one of %v", name, query.Get(name), parameter.Enum)
		}
	}
	return nil
}

func (r *reference) checkJSON(s schema, data []byte) error {
	var value any
	if err := json.Unmarshal(data, &value); err != nil {
		return err
	}
	return r.check(s.Ref, s, value)
}

func (r *reference) check(where string, s schema, value any) error {
	if s.Ref != "" {
		s = r.Schemas[s.Ref]
	}
	if s.Type == "any" {
		return nil
	}
	var fits bool
	switch value := value.(type) {
	case string:
		fits = s.Type == "string" && (s.Enum == nil || slices.Contains(s.Enum, value))
	case bool:
		fits = s.Type == "boolean"
	case float64:
		fits = s.Type == "integer" || s.Type == "number"
	case []any:
		fits = s.Type == "array"
		for i := 0; fits && i < len(value); i++ {
			if err := r.check(where+"[]", *s.Items, value[i]); err != nil {
				return err
			}
		}
	case map[string]any:
		if s.Type == "object" {
			return r.checkFields(where, s, value)
		}
	}
	if !fits {
		return fmt.Errorf("%s is %v; the reference wants %s %v", where, value, s.Type, s.Enum)
	}
	return nil
}

func (r *reference) checkFields(where string, s schema, fields map[string]any) error {
	for name, value := range fields {
		field, known := s.Properties[name]
		if !known && s.AdditionalProperties == nil {
			return fmt.Errorf("%s.%s is not in the reference", where, name)
		}
		if !known {
			field = *s.AdditionalProperties
		}
		if err := r.check(where+"."+name, field, value); err != nil {
			return err
		}
	}
	return nil
}
