package rowsolve

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/solve/prox"
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/sys/draw"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
	"github.com/meshntf/meshntf/internal/tensor/linalg"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

const width = 3

// problemOf has random equations for so many rows, with products in every stride-th one.
func problemOf(t *testing.T, constraint string, count, stride int) (Problem, state.Rows) {
	op, err := prox.Parse(constraint)
	if err != nil {
		t.Fatal(err)
	}
	k := linalg.Signed(draw.Key(1), 0, 10, width)
	products := linalg.Signed(draw.Key(2), 0, count, width)
	for i := range count {
		if i%stride != 0 {
			clear(products.Row(i))
		}
	}
	p := Problem{
		Partials: []state.Partial{{Products: block.Products{Values: products}}},
		Gram:     linalg.TransposedTimes(k, k), ColumnWeights: []float64{1, 2, 0.5},
		Data: block.Stats{Energy: 1, Observed: float64(10 * count)}, SliceCells: 10,
		Op: op, Strengths: state.Strengths{Ridge: make([]float64, width)}, Step: Minimize{}, Wants: Wants{GivesDescent: true},
	}
	if op.L1 > 0 {
		p.Strengths.L1 = slices.Repeat([]float64{op.L1}, width)
	}
	rows := state.Rows{Feasible: linalg.Uniform(draw.Key(3), 0, count, width)}
	op.Apply(rows.Feasible.Dense(), prox.Step{})
	return p, rows
}

func TestRowsMeetTheOptimalityConditions(t *testing.T) {
	for name, schedule := range map[string]Schedule{
		"inner steps": {Steps: 500, Relaxation: 1.6, Damping: 0.3},
		"active set":  {Steps: 1, Relaxation: 1, Damping: 1, EndsExactly: true},
	} {
		for _, constraint := range []string{"none", "nonneg", "box:0,0.1", "row-simplex"} {
			p, rows := problemOf(t, constraint, 20, 1)
			rows, summaries := Update(p, Plan{Schedule: schedule}, rows, mesh.Whole([]int{20}), 1)
			// At the minimum, a projected gradient step goes nowhere.
			stepped := rows.Feasible.Clone()
			stepped.Add(summaries[0].Descent)
			p.Op.Apply(stepped.Dense(), prox.Step{})
			if distance := floats.Distance(stepped.Data, rows.Feasible.Data, 2); !(distance < 1e-9) {
				t.Errorf("%s, %s: a gradient step moves the rows by %g", name, constraint, distance)
			}
		}
	}
}

func TestPackedRowsGetTheSameUpdate(t *testing.T) {
	const count, rounding = 5000, 1e-9
	update := func(constraint string, stripRows int) (state.Rows, state.Summary) {
		p, rows := problemOf(t, constraint, count, 7)
		plan := Plan{Schedule: Schedule{Steps: 5, Relaxation: 1.6, Damping: 0.3}, Extrapolation: 0.5}
		var summaries []state.Summary
		for range 3 {
			rows, summaries = Update(p, plan, rows, mesh.Whole([]int{count}).Refined([]int{stripRows}), 2)
		}
		return rows, state.Total(summaries)
	}
	for _, constraint := range []string{"nonneg", "none", "nonneg+l1:0.01"} {
		packed, packedTotal := update(constraint, count)
		// A strip of one tile is too short to be packed.
		plain, plainTotal := update(constraint, tileRows)
		for i, pair := range [][2]kernel.Matrix{
			{packed.Feasible, plain.Feasible}, {packed.Dual, plain.Dual}, {packed.Leading, plain.Leading}, {packedTotal.Shared.Gram, plainTotal.Shared.Gram},
		} {
			if !floats.EqualApprox(pair[0].Data, pair[1].Data, rounding) {
				t.Errorf("%s: matrix %d differs", constraint, i)
			}
		}
		if kernel.IsZero(plain.Feasible.Data) {
			t.Errorf("%s: the rows are zero", constraint)
		}
	}
}

func TestAMultiplicativeStepIsLeeAndSeungs(t *testing.T) {
	p, rows := problemOf(t, "nonneg", 1, 1)
	old := slices.Clone(rows.Feasible.Row(0))
	p.Partials[0].Products.Values = linalg.AsRow([]float64{2, 3, 0})
	p.Partials[0].Corrections = block.RowGrams{Rows: []uint32{0}, Sums: linalg.AsRow([]float64{4, 1, 1})}
	p.HasWholeGrams = true
	p.Step = Multiplicative{Counts{Variance: 1, Least: 1}}
	p.Wants = Wants{MeasuresError: true}
	rows, summaries := Update(p, Plan{Schedule: Schedule{Relaxation: 1, Damping: 1}}, rows, mesh.Whole([]int{1}), 1)
	if got := rows.Feasible.Row(0); !slices.Equal(got, []float64{old[0] / 2, old[1] * 3, 0}) || !(summaries[0].Fall > 0) {
		t.Errorf("%v became %v, with a fall of %v", old, got, summaries[0].Fall)
	}
}

func TestCholeskyAgreesWithGonum(t *testing.T) {
	for size := 1; size <= 45; size++ {
		rows := linalg.Signed(draw.Key(1), 0, 2*size, size)
		gram := linalg.TransposedTimes(rows, rows)
		var want mat.Dense
		if err := want.Inverse(gram.Dense()); err != nil {
			t.Fatal(err)
		}
		factored := newCholesky(size)
		factored.factor(gram, linalg.Indices(size))
		column := make([]float64, size)
		column[size-1] = 1
		factored.solve(column)
		if !mat.EqualApprox(mat.NewVecDense(size, column), want.ColView(size-1), 1e-9) {
			t.Errorf("the solution is wrong at size %d", size)
		}
	}
}
