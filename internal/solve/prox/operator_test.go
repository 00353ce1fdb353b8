package prox

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	// These are defaults: the command line is parsed later.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "40", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

func mustParse(t testing.TB, spec string) *Operator {
	t.Helper()
	o, err := Parse(spec)
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func bounded(lo, hi float64) func(*rule) {
	return func(r *rule) { r.lo, r.hi = max(r.lo, lo), min(r.hi, hi) }
}

// meanings has every built-in term that changes a step but orthogonal, which is tested apart.
var meanings = []struct {
	term string
	add  func(*rule)
}{
	{"nonneg", bounded(0, math.Inf(1))},
	{"box:-0.5,1.5", bounded(-0.5, 1.5)},
	{"box:0.25,0.75", bounded(0.25, 0.75)},
	{"box:0.5,inf", bounded(0.5, math.Inf(1))},
	{"box:-1,inf", bounded(-1, math.Inf(1))},
	{"box:-inf,-0.25", bounded(math.Inf(-1), -0.25)},
	{"box:-inf,0.5", bounded(math.Inf(-1), 0.5)},
	{"row-simplex", func(r *rule) { r.rowSimplex, r.lo = true, max(r.lo, 0) }},
	{"column-simplex", func(r *rule) { r.columnSimplex, r.lo = true, max(r.lo, 0) }},
	{"cardinality:3", func(r *rule) { r.cardinality = 3 }},
	{"unimodal", func(r *rule) { r.unimodal = true }},
	{"increasing", func(r *rule) { r.rises = true }},
	{"decreasing", func(r *rule) { r.falls = true }},
	{"l1:1", func(r *rule) { r.l1 = true }},
	{"smooth:1", func(r *rule) { r.smooth = true }},
}

// TestEveryJoinIsExact compares with brute force every set of terms that Parse accepts.
func TestEveryJoinIsExact(t *testing.T) {
	accepted := 0
	for set := range 1 << len(meanings) {
		terms, r := []string{"none"}, rule{lo: math.Inf(-1), hi: math.Inf(1)}
		for i, meaning := range meanings {
			if set>>i&1 == 1 {
				terms = append(terms, meaning.term)
				meaning.add(&r)
			}
		}
		spec := strings.Join(terms, "+")
		o, err := Parse(spec)
		if err != nil {
			continue
		}
		accepted++
		t.Run(spec, rapid.MakeCheck(func(t *rapid.T) { checkStep(t, o, r) }))
	}
	if accepted < 100 {
		t.Errorf("only %d specs were accepted", accepted)
	}
}

func checkStep(t *rapid.T, o *Operator, r rule) {
	const padding = 777
	random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	rows, rank := 1+random.IntN(4), 1+random.IntN(2)
	if r.rowSimplex {
		rows, rank = rank, rows
	}
	padded := mat.NewDense(rows, rank+1, constant(rows*(rank+1), padding))
	z := padded.Slice(0, rows, 0, rank).(*mat.Dense)
	coarse := rapid.Bool().Draw(t, "coarse") // makes ties
	for i := range rows * rank {
		v := 0.3 + 1.5*random.NormFloat64()
		if coarse {
			v = math.Round(2*v) / 2
		}
		z.Set(i/rank, i%rank, v)
	}
	x, s := mat.DenseCopyOf(z), Step{}
	weights := func(wanted bool) (given, meant []float64) {
		if !wanted || random.IntN(5) == 0 {
			return nil, make([]float64, rank)
		}
		for range rank {
			given = append(given, math.Exp(random.NormFloat64()-0.5))
		}
		return given, given
	}
	var meant Step
	s.L1, meant.L1 = weights(r.l1)
	s.Smooth, meant.Smooth = weights(r.smooth)
	if s.Rho, meant.Rho = weights(true); s.Rho == nil {
		meant.Rho = constant(rank, 1)
	}

	o.Apply(z, s)

	if !slices.Equal(mat.Col(nil, rank, padded), constant(rows, padding)) {
		t.Fatalf("the padding changed")
	}
	problems, answers := separate(r, x, z, meant)
	for i, p := range problems {
		nonzeros := floats.Count(func(v float64) bool { return v != 0 }, answers[i])
		if !r.allows(answers[i], 0) || r.cardinality > 0 && nonzeros > r.cardinality {
			t.Fatalf("%+v gave the infeasible %v", p, answers[i])
		}
		var want float64
		if r.cardinality > 0 {
			want = p.sparseMinimum(r)
		} else {
			want = p.minimum(r, 0)
		}
		// The reference takes points that are infeasible by 1e-11.
		if got := p.objective(answers[i]); !(math.Abs(got-want) <= 1e-9) {
			t.Fatalf("%+v gave %v with objective %g; the least is %g", p, answers[i], got, want)
		}
	}
}

// separate cuts a step into its independent problems, each with its part of z.
func separate(r rule, x, z *mat.Dense, s Step) (problems []problem, answers [][]float64) {
	rows, rank := x.Dims()
	switch {
	case r.cardinality > 0:
		problems = append(problems, problem{x.RawMatrix().Data, slices.Repeat(s.Rho, rows), slices.Repeat(s.L1, rows), 0})
		answers = append(answers, mat.DenseCopyOf(z).RawMatrix().Data)
	case r.rowSimplex:
		for i := range rows {
			problems = append(problems, problem{x.RawRowView(i), s.Rho, s.L1, 0})
			answers = append(answers, z.RawRowView(i))
		}
	default:
		for f := range rank {
			problems = append(problems, problem{mat.Col(nil, f, x), constant(rows, s.Rho[f]), constant(rows, s.L1[f]), s.Smooth[f]})
			answers = append(answers, mat.Col(nil, f, z))
		}
	}
	return problems, answers
}

func TestRowWiseStepsDoNotAllocate(t *testing.T) {
	x, s := gaussian(3, 40, 1), Step{Rho: constant(40, 2), L1: constant(40, 0.1)}
	for _, spec := range []string{"l1:1", "nonneg+l1:1+ridge:1", "box:0,1+l1:1", "row-simplex+l1:1"} {
		o := mustParse(t, spec)
		if n := testing.AllocsPerRun(10, func() { o.Apply(x, s) }); n > 0 || o.CouplesRows {
			t.Errorf("%s: %g allocations, CouplesRows %t", spec, n, o.CouplesRows)
		}
	}
}

func gaussian(rows, rank int, seed uint64) *mat.Dense {
	random, x := rand.New(rand.NewPCG(seed, 0)), mat.NewDense(rows, rank, nil)
	x.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, x)
	return x
}

func BenchmarkApply(b *testing.B) {
	const rows, rank = 1 << 20, 4
	source, x := gaussian(rows, rank, 1), mat.NewDense(rows, rank, nil)
	for _, spec := range families {
		o, s := mustParse(b, spec), Step{}
		if o.Smooth > 0 {
			s.Smooth = constant(rank, o.Smooth)
		}
		b.Run(spec, func(b *testing.B) {
			b.SetBytes(8 * rows * rank)
			for b.Loop() {
				x.Copy(source)
				o.Apply(x, s)
			}
		})
	}
}
