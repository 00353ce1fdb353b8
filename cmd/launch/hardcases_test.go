package main

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/ntf"
	"github.com/meshntf/meshntf/tensorio"
)

// These are kinds of input that have broken other CP tools.

func exact() fixture.Array {
	m := fixture.Planted(1, 3, 9, 8, 7)
	for _, factor := range m.Factors {
		factor.Apply(func(_, _ int, x float64) float64 { return x + 0.2 }, factor)
	}
	return fixture.Of(m)
}

func TestAConstraintThatNeverBindsAndExtremeUnits(t *testing.T) {
	for _, x := range []fixture.Array{exact(), exact().Noisy(0.01)} {
		plain := fit(t, x, "--rank", "3")
		for _, unit := range []float64{1e-12, 1e12} {
			scaled := fit(t, x.Map(func(_ []int, v float64) float64 { return unit * v }), "--rank", "3")
			floats.Scale(1/unit, scaled.model.Weights)
			fixture.AtMost(t, "the error's change", math.Abs(scaled.RelativeError-plain.RelativeError), 1e-6)
			fixture.AtMost(t, "the model's change", fixture.Distance(scaled.model, plain.model), 1e-5)
		}
	}
	fixture.AtMost(t, "the error", fit(t, exact(), "--rank", "3").RelativeError, 1e-6)
	refuse(t, []string{"--rank", "1", "--input", fixture.Write(t, "x.tns", "1 1 1e200\n2 2 1\n")}, "rescale")
}

func TestDegenerateShapesAndRanks(t *testing.T) {
	ones := fixture.Of(fixture.Planted(1, 1, 3, 4, 5)).Replace(1, 1)
	for _, spec := range []string{"nonneg", "none"} {
		fixture.AtMost(t, "the error on all ones", fit(t, ones, "--rank", "3", "--constraint", spec).RelativeError, 1e-6)
		for _, shape := range [][]int{{2, 9, 8}, {7, 1, 6}, {9, 8}, {1, 1}} {
			f := fit(t, fixture.Of(fixture.Planted(1, 4, shape...)), "--rank", "4", "--constraint", spec)
			fixture.AtMost(t, fmt.Sprint("the error on ", shape), f.RelativeError, 1e-3)
		}
	}
}

func TestNothingToFit(t *testing.T) {
	for content, want := range map[string]string{"1 1 1 0\n2 2 2 0\n": "all zeros", "1 1 1\n1 1 -1\n": "all zeros", "": "no entries", "# nothing\n": "no entries"} {
		refuse(t, []string{"--rank", "2", "--input", fixture.Write(t, "x.tns", content)}, "x.tns", want)
	}
	refuse(t, []string{"--rank", "2", "--input", fixture.Write(t, "x.csv", "a,b,value\n")}, "no entries")
}

func TestCentredDataAndDyingComponents(t *testing.T) {
	x := exact()
	mean := floats.Sum(x.Values) / float64(len(x.Values))
	centred := x.Map(func(_ []int, v float64) float64 { return v - mean })
	noise := x.Replace(1, 0).Noisy(1)
	onePeak := x.Replace(1, -1).Map(func(index []int, v float64) float64 { return v + 9*float64(min(1, slices.Max(index))^1) })
	for name, x := range map[string]fixture.Array{"centred": centred, "noise": noise, "one peak": onePeak} {
		for seed := range 3 {
			fixture.AtMost(t, name+": the error", fit(t, x, "--rank", "4", "--seed", fmt.Sprint(seed)).RelativeError, 0.999)
		}
	}
}

func TestDuplicatesAreSummedAcrossFiles(t *testing.T) {
	x := exact().Noisy(0.05)
	half := x.Map(func(_ []int, v float64) float64 { return v / 2 })
	for _, x := range []fixture.Array{half, half.Replace(0.95, 0)} {
		first, second := fixture.Write(t, "a.tns", x.Text(0)), fixture.Write(t, "b.tns", x.Text(0)+x.Text(0))
		f := fitFile(t, first, "--input", second, "--rank", "2", "--shape", "9x8x7").check(t, x.Map(func(_ []int, v float64) float64 { return 3 * v }))
		if f.Duplicates != 2*f.Nonzeros || math.Abs(f.Norm/floats.Norm(x.Values, 2)-3) > 1e-12 {
			t.Errorf("%d duplicates of %d nonzeros, norm %g", f.Duplicates, f.Nonzeros, f.Norm)
		}
	}
}

func TestEmptySlicesAndMoreCellsThanEntries(t *testing.T) {
	fixture.RequireExhaustive(t)
	x := exact().Replace(0.9, 0).Map(func(index []int, v float64) float64 { return v * float64(index[0]%2*min(1, index[2])) })
	path := fixture.Write(t, "x.tns", x.Text(0))
	for _, flags := range [][]string{{"--constraint", "nonneg"}, {"--constraint", "none"}, {"--method", "admom", "--starts", "1"}} {
		flags = append(flags, "--rank", "2", "--shape", "9x8x7", "--max-iterations", "8")
		one, many := fitFile(t, path, flags...).check(t, x), fitFile(t, path, append(flags, "--mesh", "12x5x9")...).check(t, x)
		fixture.AtMost(t, "the models' distance", fixture.Distance(many.model, one.model), 1e-8)
		if floats.Norm(slices.Concat(many.model.Factors[0].RawRowView(4), many.model.Factors[2].RawRowView(0)), 1) != 0 || many.EmptySlices[0] < 5 {
			t.Errorf("%v: empty slices %v do not give zero rows", flags, many.EmptySlices)
		}
	}
}

func TestMemoryFollowsEntriesAndFactors(t *testing.T) {
	fixture.RequireExhaustive(t)
	// A process keeps the heap that earlier tests grew, so this one runs in a process of its own.
	if alone := "-test.run=^" + t.Name() + "$"; !slices.Contains(os.Args, alone) {
		out, err := exec.CommandContext(t.Context(), os.Args[0], alone, "-test.v").CombinedOutput()
		if err != nil || !bytes.Contains(out, []byte("--- PASS: "+t.Name())) {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	f := fitFile(t, fixture.Write(t, "x.tns", "1 1 1 3\n500000 7 9 4\n"), "--rank", "2", "--shape", "1000000x1000000x1000000", "--starts", "2")
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	fixture.AtMost(t, "the heap's largest size", float64(memory.HeapSys), 1e9)
	want := math.Hypot(3-f.model.At(0, 0, 0), 4-f.model.At(499999, 6, 8)) / 5
	if fixture.AtMost(t, "the error", f.RelativeError, 0.6+1e-9); math.Abs(f.RelativeError-want) > 1e-6 {
		t.Errorf("error %g, want %g", f.RelativeError, want)
	}
}

func TestBadLinesAreNamed(t *testing.T) {
	for line, want := range map[string]string{"1 1000000000000 1 5": "of memory", "1 2000000000 1 5": "of memory", "2 2 2 Inf": "Inf", "2 2 2 five": "five", "2 x 2 5": "x"} {
		refuse(t, []string{"--rank", "16", "--input", fixture.Write(t, "x.tns", "1 1 1 1\n# note\n"+line+"\n3 3 3 3\n")}, "x.tns:3", want)
	}
}

func TestMissingAndTruncatedFiles(t *testing.T) {
	refuse(t, []string{"--rank", "2", "--input", filepath.Join(t.TempDir(), "*.tns")}, "*.tns")
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(fixture.Of(fixture.Planted(1, 2, 40, 40, 40)).Text(0)))
	fixture.Must(t, errors.Join(err, w.Close()))
	for _, cut := range []int{packed.Len() / 2, packed.Len() - 3} {
		refuse(t, []string{"--rank", "2", "--input", fixture.Write(t, "x.tns.gz", packed.String()[:cut])}, "x.tns.gz")
	}
}

func writeNpy(t *testing.T, x fixture.Array) string {
	header := fmt.Sprintf("%-117s\n", "{'descr': '<f8', 'fortran_order': False, 'shape': ("+strings.ReplaceAll(strings.Trim(fmt.Sprint(x.Shape), "[]"), " ", ", ")+"), }")
	data, err := binary.Append([]byte("\x93NUMPY\x01\x00\x76\x00"+header), binary.LittleEndian, x.Values)
	fixture.Must(t, err)
	return fixture.Write(t, "x.npy", string(data))
}

func TestOneNaNInADenseArray(t *testing.T) {
	x := exact()
	x.Values[100] = math.NaN()
	f := fitFile(t, writeNpy(t, x), "--rank", "3").check(t, x)
	if fixture.AtMost(t, "the error with the hidden cell", exact().Error(f.model), 1e-6); f.Missing != 1 {
		t.Errorf("%g missing", f.Missing)
	}
	x.Values[100] = math.Inf(1)
	refuse(t, []string{"--rank", "3", "--input", writeNpy(t, x)}, "x.npy")
}

func TestMostCellsMissingAndASliceWithNone(t *testing.T) {
	planted := fixture.Planted(1, 2, 25, 24, 23)
	x := fixture.Of(planted).Noisy(0.01).Replace(0.9, math.NaN())
	x = x.Map(func(index []int, v float64) float64 {
		if index[1] == 4 {
			return math.NaN()
		}
		return v
	})
	for _, mesh := range []string{"1x1x1", "2x3x2"} {
		f := fitFile(t, writeNpy(t, x), "--rank", "2", "--mesh", mesh).check(t, x)
		fixture.AtMost(t, "the error", f.RelativeError, x.Error(planted))
		if !slices.Equal(f.UnobservedSlices, []int{0, 1, 0}) || len(f.Warnings) != 1 || !strings.Contains(f.Warnings[0].Message, "row 5") {
			t.Errorf("unobserved slices %v, warnings %v", f.UnobservedSlices, f.Warnings)
		}
	}
}

func TestAFreeLastMode(t *testing.T) {
	planted := fixture.Planted(1, 3, 9, 8, 7)
	planted.Factors[2].Apply(func(_, _ int, v float64) float64 { return v - 0.5 }, planted.Factors[2])
	x := fixture.Of(planted).Noisy(0.01)
	f := fit(t, x, "--rank", "3", "--constraint", "3=none")
	if fixture.AtMost(t, "the error", f.RelativeError, x.Error(planted)); f.Status != ntf.Converged {
		t.Error(f.Status)
	}
}

func TestFixedFactorsComeBackUnchanged(t *testing.T) {
	start, dir := fixture.Planted(1, 3, 9, 8, 7), t.TempDir()
	x := fixture.Of(start).Noisy(0.01)
	noiseLevel := x.Error(start)
	start.Weights = []float64{1, 5, 2}
	fixture.Must(t, tensorio.WriteModel(t.Context(), dir, start, tensorio.Legend{}))
	for fix, modes := range map[string][]int{"3": {2}, "1,3": {0, 2}, "2-3": {1, 2}} {
		f := fit(t, x, "--rank", "3", "--init", dir, "--fix", fix, "--mesh", "2x2x2")
		fixture.AtMost(t, "the error", f.RelativeError, noiseLevel)
		for _, mode := range modes {
			if !mat.Equal(f.model.Factors[mode], start.Factors[mode]) {
				t.Errorf("--fix %s changed mode %d", fix, mode+1)
			}
		}
	}
}

func TestOneSeedTwiceGivesTheSameBytes(t *testing.T) {
	flags := []string{"--rank", "3", "--mesh", "2x2x2", "--seed", "4"}
	first, second, other := fitFile(t, example, flags...), fitFile(t, example, flags...), fitFile(t, example, append(flags, "--seed", "5")...)
	for _, name := range []string{"model.npz", "mode1.csv", "weights.csv", "history.csv", "report.html"} {
		if data := readFile(t, first.dir, name); !bytes.Equal(data, readFile(t, second.dir, name)) || bytes.Equal(data, readFile(t, other.dir, name)) {
			t.Errorf("%s does not follow from the seed", name)
		}
	}
}
