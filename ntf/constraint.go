package ntf

import (
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/prox"
)

// Constraint is a set that a factor must lie in. Its methods may be called concurrently.
type Constraint interface {
	// Project replaces rows by the nearest matrix in the set. Unless the constraint couples rows,
	// it is given any few rows of the factor. The matrix's stride may exceed its width.
	Project(rows *mat.Dense)
	Traits() Traits
}

// Traits tell the solver how it may use a Constraint. The zero value suits one that treats each entry alone.
type Traits struct {
	// CouplesRows says that Project needs the whole factor, which one worker then gathers.
	CouplesRows bool
	// CouplesColumns says that what is allowed in one column depends on the others.
	CouplesColumns bool
	// ScaleFree says that a factor stays in the set when a column is scaled by a number of at
	// least zero. Only then are the model's columns normalized.
	ScaleFree bool
}

// RegisterConstraint makes "name" and "name:argument" specs of Options.Constraints. Call it from an init
// function, so that Beam workers, which run the same program, know the name too. A name is a lower-case
// letter followed by such letters, digits, - and _. It panics if the name is malformed or taken.
func RegisterConstraint(name string, build func(argument string) (Constraint, error)) {
	prox.Register(name, func(argument string) (prox.Custom, error) {
		c, err := build(argument)
		if err != nil {
			return prox.Custom{}, err
		}
		t := c.Traits()
		return prox.Custom{Project: c.Project, CouplesRows: t.CouplesRows, CouplesColumns: t.CouplesColumns, ScaleFree: t.ScaleFree}, nil
	})
}
