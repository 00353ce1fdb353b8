package main

import (
	"fmt"
	"math"
	"path/filepath"

	"github.com/meshntf/meshntf/internal/format/modelfile"
)

// tuckerMethod is a function of TensorLy, with the fit of launch that answers it.
type tuckerMethod struct {
	name, tensorly, svd string
	flags               []any
	// slack times TensorLy's error is launch's target.
	slack float64
}

// tuckerMethods has TensorLy's defaults, and its faster SVD. The unconstrained fits
// converge, so their target lies a little above TensorLy's error.
var tuckerMethods = []tuckerMethod{
	{"unconstrained", "tucker", "truncated_svd", []any{"--constraint", "none"}, 1.001},
	{"unconstrained", "tucker", "randomized_svd", []any{"--constraint", "none"}, 1.001},
	{"non-negative", "non_negative_tucker_hals", "truncated_svd", nil, 1},
}

// tuckerInput is a tensor in a .npy file, which both contestants read, and the shape of its core.
type tuckerInput struct{ name, path, core string }

// tucker measures the peak memory of a sparse fit, and races TensorLy on a real and a planted tensor.
func (b *bench) tucker() {
	b.tuckerMemory()
	for _, x := range b.tuckerInputs() {
		for _, method := range tuckerMethods {
			b.raceTensorly(x, method)
		}
	}
}

func (b *bench) tuckerInputs() []tuckerInput {
	taxi := tuckerInput{nycTaxi, b.path("taxi.npy"), size(b, "8x8x6", "3x3x2")}
	b.execute(b.script("densify", b.countsFile(nycTaxi), taxi.path), nil)
	shape := size(b, "200x200x200", "30x30x30")
	planted := tuckerInput{"planted " + shape, b.path("planted.npy"), size(b, "10x10x10", "4x4x4")}
	b.execute(b.script("planted-tucker", shape, planted.core, planted.path), nil)
	return []tuckerInput{taxi, planted}
}

// raceTensorly lets TensorLy finish, and then times launch to the error of its model.
func (b *bench) raceTensorly(x tuckerInput, method tuckerMethod) {
	errorOf := func(model string) float64 { return b.printed(b.script("tucker-error", x.path, model), "error") }
	// One run of TensorLy gives three figures, and the target for launch's turn.
	theirModel := b.path("tensorly.npz")
	var solveSeconds, theirError float64
	theirs := func(seed int) float64 {
		c := b.script("tucker", method.tensorly, x.path, x.core, theirModel, "--svd", method.svd, "--seed", seed)
		used := b.execute(c, func(line []byte) { scan(line, "solve %f", &solveSeconds) })
		theirError = errorOf(theirModel)
		return used.seconds
	}
	ours := func(seed int) float64 {
		target := method.slack * theirError
		f := b.launchFit(b.job(x.path, 0, "--core", x.core).with(method.flags...).with(untilError(target)...), seed)
		if errorOf(filepath.Join(b.path("out"), modelfile.ArchiveName)) <= target {
			return f.seconds
		}
		return math.Inf(1)
	}
	work := fmt.Sprintf("%s, core %s, %s", x.name, x.core, method.name)
	medians := b.alternate(work, theirs, ours, current(&theirError), current(&solveSeconds))
	b.table = append(b.table, row{
		work:    fmt.Sprintf("%s: time to error %.5f", work, method.slack*medians[2]),
		against: fmt.Sprintf("TensorLy %s, %s (error %.5f; the call alone takes %s)", method.tensorly, method.svd, medians[2], seconds.format(medians[3])),
		ours:    medians[1], theirs: medians[0], unit: seconds,
	})
}

// tuckerMemory runs one default fit of a sparse tensor.
func (b *bench) tuckerMemory() {
	core := size(b, "16x8x6x2", "3x3x2")
	f := b.launchFit(b.job(b.countsFile(namesState), 0, "--core", core), 1)
	b.record("%s, core %s, defaults, one run: peak memory %s, %.2f s, error %.4f, %d iterations",
		namesState, core, megabytes.format(f.peakBytes), f.seconds, f.RelativeError, f.Iterations)
}
