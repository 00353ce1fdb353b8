package prepare

import (
	"math"
	"slices"
)

// Transforms are the values of Options.Transform.
var Transforms = []string{"log1p", "sqrt", "binary"}

// transform is a function of one value. Each takes 0 to 0, which keeps a tensor sparse, and NaN to NaN.
type transform struct {
	forward, back func(float64) float64
	// refuses is nil if every value will do. Otherwise needs says, for people, which will.
	refuses func(float64) bool
	needs   string
}

// firstRefused returns the position of the first value that t is not defined for, or -1.
func (t transform) firstRefused(values []float64) int {
	if t.refuses == nil {
		return -1
	}
	return slices.IndexFunc(values, t.refuses)
}

func (t transform) apply(values []float64) {
	for i, x := range values {
		values[i] = t.forward(x)
	}
}

func unchanged(x float64) float64 { return x }

func transformNamed(name string) transform {
	switch name {
	case "log1p":
		return transform{forward: math.Log1p, back: math.Expm1, refuses: func(x float64) bool { return x <= -1 }, needs: "above -1"}
	case "sqrt":
		return transform{forward: math.Sqrt, back: squareOfRoot, refuses: func(x float64) bool { return x < 0 }, needs: "of at least 0"}
	case "binary":
		return transform{forward: presence, back: unchanged}
	}
	return transform{forward: unchanged, back: unchanged}
}

// squareOfRoot takes a negative estimate of a root for 0, as its square would rise where the estimate falls.
func squareOfRoot(root float64) float64 {
	root = max(root, 0)
	return root * root
}

func presence(x float64) float64 {
	if x == 0 || math.IsNaN(x) {
		return x
	}
	return 1
}
