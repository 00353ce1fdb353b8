package diagnose

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/meshntf/meshntf/internal/model"
)

type jsonModel struct {
	Weights []float64     `json:"weights"`
	Factors [][][]float64 `json:"factors"`
}

func toJSON(m *model.Model) jsonModel {
	j := jsonModel{Weights: m.Weights, Factors: make([][][]float64, len(m.Factors))}
	for n, factor := range m.Factors {
		for i := range rowCount(factor) {
			j.Factors[n] = append(j.Factors[n], mat.Row(nil, i, factor))
		}
	}
	return j
}

type tlvizScores struct {
	Match       float64 `json:"match"`
	Consistency float64 `json:"consistency"`
}

func askTLViz(t *testing.T, cases []map[string]any) []tlvizScores {
	t.Helper()
	python := os.Getenv("MESHNTF_PYTHON")
	if python == "" {
		t.Skip("set MESHNTF_PYTHON to a Python that has TLViz")
	}
	request, err := json.Marshal(cases)
	if err != nil {
		t.Fatal(err)
	}
	command := exec.CommandContext(t.Context(), python, "testdata/tlviz_scores.py")
	command.Stdin, command.Stderr = bytes.NewReader(request), t.Output()
	reply, err := command.Output()
	if err != nil {
		t.Fatal(err)
	}
	var scores []tlvizScores
	if err := json.Unmarshal(reply, &scores); err != nil || len(scores) != len(cases) {
		t.Fatalf("reply %q: %v", reply, err)
	}
	return scores
}

func TestAgainstTLViz(t *testing.T) {
	var cases []map[string]any
	var ours []tlvizScores
	// The last three have modes shorter than the rank.
	for i, shape := range [][]int{{9, 8}, {9, 8, 7}, {6, 5, 7, 5}, {3, 8, 7}, {9, 2, 7}, {2, 3, 6, 3}} {
		a, b := randomModel(uint64(i), 4, shape...), randomModel(99, 3+i%3, shape...)
		for n, factor := range b.Factors { // make b resemble a
			factor.Apply(func(row, f int, x float64) float64 { return a.Factors[n].At(row, (f+1)%4) + 0.4*x }, factor)
		}
		cells := noisyCells(a, 2)
		var values []float64
		for _, c := range cells {
			values = append(values, c.value)
		}
		cases = append(cases, map[string]any{"a": toJSON(a), "b": toJSON(b), "values": values})
		ours = append(ours, tlvizScores{mustMatch(t, a, b).Score, consistency(t, a, cells)})
	}
	for i, want := range askTLViz(t, cases) {
		// Gram matrices square the condition number, which costs the core a few digits.
		if !(math.Abs(ours[i].Match-want.Match) < rounding && math.Abs(ours[i].Consistency-want.Consistency) < 1e-8) {
			t.Errorf("case %d: got %+v, TLViz has %+v", i, ours[i], want)
		}
	}
}
