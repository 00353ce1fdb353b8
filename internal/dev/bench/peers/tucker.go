package main

import (
	"context"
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
func (b *bench) tucker(ctx context.Context) error {
	if err := b.tuckerMemory(ctx); err != nil {
		return err
	}
	inputs, err := b.tuckerInputs(ctx)
	if err != nil {
		return err
	}
	for _, x := range inputs {
		for _, method := range tuckerMethods {
			if err := b.raceTensorly(ctx, x, method); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *bench) tuckerInputs(ctx context.Context) ([]tuckerInput, error) {
	entries, err := b.countsFile(ctx, nycTaxi)
	if err != nil {
		return nil, err
	}
	python, err := b.pythonCommand()
	if err != nil {
		return nil, err
	}
	taxi := tuckerInput{nycTaxi, b.path("taxi.npy"), size(b, "8x8x6", "3x3x2")}
	if _, err := b.execute(ctx, python.with("densify", entries, taxi.path), nil); err != nil {
		return nil, err
	}
	shape := size(b, "200x200x200", "30x30x30")
	planted := tuckerInput{"planted " + shape, b.path("planted.npy"), size(b, "10x10x10", "4x4x4")}
	_, err = b.execute(ctx, python.with("planted-tucker", shape, planted.core, planted.path), nil)
	return []tuckerInput{taxi, planted}, err
}

// raceTensorly lets TensorLy finish, and then times launch to the error of its model.
func (b *bench) raceTensorly(ctx context.Context, x tuckerInput, method tuckerMethod) error {
	python, err := b.pythonCommand()
	if err != nil {
		return err
	}
	errorOf := func(model string) (float64, error) {
		return b.printed(ctx, python.with("tucker-error", x.path, model), "error")
	}
	// One run of TensorLy gives three figures, and the target for launch's turn.
	theirModel := b.path("tensorly.npz")
	var solveSeconds, theirError float64
	theirs := func(seed int) (float64, error) {
		c := python.with("tucker", method.tensorly, x.path, x.core, theirModel, "--svd", method.svd, "--seed", seed)
		used, err := b.execute(ctx, c, func(line []byte) { scan(line, "solve %f", &solveSeconds) })
		if err != nil {
			return 0, err
		}
		theirError, err = errorOf(theirModel)
		return used.seconds, err
	}
	ours := func(seed int) (float64, error) {
		target := method.slack * theirError
		flags := append([]any{"--core", x.core}, method.flags...)
		f, err := b.launchFit(ctx, job{input: x.path, threads: b.threads, flags: append(flags, untilError(target)...)}, seed)
		if err != nil {
			return 0, err
		}
		ourError, err := errorOf(filepath.Join(b.path("out"), modelfile.ArchiveName))
		if ourError <= target {
			return f.seconds, err
		}
		return math.Inf(1), err
	}
	work := fmt.Sprintf("%s, core %s, %s", x.name, x.core, method.name)
	medians, err := b.alternate(work, theirs, ours,
		func(int) (float64, error) { return theirError, nil },
		func(int) (float64, error) { return solveSeconds, nil })
	if err != nil {
		return err
	}
	b.table = append(b.table, row{
		work:    fmt.Sprintf("%s: time to error %.5f", work, method.slack*medians[2]),
		against: fmt.Sprintf("TensorLy %s, %s (error %.5f; the call alone takes %s)", method.tensorly, method.svd, medians[2], seconds.format(medians[3])),
		ours:    medians[1], theirs: medians[0], unit: seconds,
	})
	return nil
}

// tuckerMemory runs one default fit of a sparse tensor.
func (b *bench) tuckerMemory(ctx context.Context) error {
	path, err := b.countsFile(ctx, namesState)
	if err != nil {
		return err
	}
	core := size(b, "16x8x6x2", "3x3x2")
	f, err := b.launchFit(ctx, job{input: path, threads: b.threads, flags: []any{"--core", core}}, 1)
	if err != nil {
		return err
	}
	b.record("%s, core %s, defaults, one run: peak memory %s, %.2f s, error %.4f, %d iterations",
		namesState, core, megabytes.format(f.peakBytes), f.seconds, f.RelativeError, f.Iterations)
	return nil
}
