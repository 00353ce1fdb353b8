package layout

import (
	"flag"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshntf/meshntf/internal/solve/fit"
	"github.com/meshntf/meshntf/internal/solve/method"
	"github.com/meshntf/meshntf/internal/tensor/mesh"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

func layoutOf(t *rapid.T, m mesh.Mesh, constraints []string, widths Widths, cuts Cuts) *Layout {
	problem := fit.Problem{Method: method.AOADMM, Constraints: constraints, Fixed: make([]bool, len(m))}
	for _, cuts := range m {
		problem.Shape = append(problem.Shape, cuts[len(cuts)-1])
	}
	l, err := Spec{Problem: problem, Mesh: m, Cuts: cuts, Widths: widths}.Layout()
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func TestNoOwnerGrowsWithTheMesh(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shape := rapid.SliceOfN(rapid.IntRange(1, 3e6), 3, 3).Draw(t, "shape")
		m := mesh.New(shape, rapid.SliceOfN(rapid.IntRange(1, 12), 3, 3).Draw(t, "parts"), nil)
		widths := Widths{Rank: rapid.IntRange(1, 100).Draw(t, "rank"), HasMissing: rapid.Bool().Draw(t, "missing")}
		l := layoutOf(t, m, []string{"nonneg", "nonneg", "none"}, widths, Cuts{StripRows: widths.StripRows(m), OwnStrips: true})
		for mode := range shape {
			if sizes := l.OwnerSizes(mode); max(sizes.Group, sizes.Element) > 32<<20 {
				t.Fatalf("mode %d has %+v", mode, sizes)
			}
		}
	})
}

func TestBlocksAndRowBlocksAgreeWhereTheyMeet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sizes := func(most int, name string) []int { return rapid.SliceOfN(rapid.IntRange(1, most), 3, 3).Draw(t, name) }
		m := mesh.New(sizes(20, "shape"), sizes(4, "parts"), nil)
		cuts := Cuts{StripRows: sizes(6, "strip rows"), OwnStrips: rapid.Bool().Draw(t, "own strips")}
		l := layoutOf(t, m, []string{"nonneg", "unimodal", "nonneg"}, Widths{Rank: 2}, cuts)
		fromBlocks := make([][]Meeting, len(l.RowBlocks))
		for number := range m.Blocks() {
			for mode := range m {
				for meeting := range l.RowBlocksMeeting(number, mode) {
					fromBlocks[meeting.RowBlock] = append(fromBlocks[meeting.RowBlock], meeting)
				}
			}
		}
		for rowBlock, want := range fromBlocks {
			got := slices.SortedFunc(l.BlocksMeeting(rowBlock), func(a, b Meeting) int { return a.Block - b.Block })
			firsts := slices.DeleteFunc(slices.Clone(got), func(m Meeting) bool { return !l.IsFirst(m) })
			if !slices.Equal(got, want) || l.CountMeeting(rowBlock) != len(want) || len(firsts) != 1 {
				t.Fatalf("row block %d meets %v, want %v, with one first among them", rowBlock, got, want)
			}
		}
		if l.CountStrips(1) != 1 {
			t.Fatal("a mode with coupled rows was cut")
		}
	})
}
