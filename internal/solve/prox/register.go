package prox

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/mat"
)

// Custom is a constraint given by its projection.
type Custom struct {
	// Project replaces a matrix, whose stride may exceed its width, by the nearest feasible one.
	// It may be called concurrently.
	Project func(*mat.Dense)
	// CouplesRows says that Project needs the whole factor, not just any of its rows.
	CouplesRows bool
	// CouplesColumns says that what is feasible in one column depends on the others.
	CouplesColumns bool
	// ScaleFree says that a feasible factor stays so when a column is scaled by a number >= 0.
	ScaleFree bool
}

var (
	registryLock sync.RWMutex
	registry     = map[string]func(argument string) (Custom, error){}
	validName    = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)
)

// Register makes Parse accept "name" and "name:argument". A name is a lower-case letter followed by
// such letters, digits, - and _. Register panics if the name is malformed or taken, or build is nil.
func Register(name string, build func(argument string) (Custom, error)) {
	registryLock.Lock()
	defer registryLock.Unlock()
	switch {
	case !validName.MatchString(name):
		panic(fmt.Sprintf("constraint name %q does not match %s", name, validName))
	case registry[name] != nil || slices.Contains(builtins, name):
		panic(fmt.Sprintf("constraint name %q is taken", name))
	case build == nil:
		panic(fmt.Sprintf("constraint %q is registered without a function", name))
	}
	registry[name] = build
}

func buildCustom(name, argument string) (*Custom, error) {
	registryLock.RLock()
	build := registry[name]
	registryLock.RUnlock()
	if build == nil {
		return nil, fmt.Errorf("unknown name; choose from %s", strings.Join(usages(), ", "))
	}
	custom, err := build(argument)
	if err != nil {
		return nil, err
	}
	if custom.Project == nil {
		return nil, errors.New("it was registered without a projection")
	}
	return &custom, nil
}

func usages() []string {
	var all []string
	for _, name := range builtins {
		all = append(all, name+placeholders[name])
	}
	registryLock.RLock()
	defer registryLock.RUnlock()
	return append(all, slices.Sorted(maps.Keys(registry))...)
}
