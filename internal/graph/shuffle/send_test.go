package shuffle

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/metrics"

	"github.com/meshntf/meshntf/internal/dev/fixture"
	"github.com/meshntf/meshntf/internal/graph/element"
	"github.com/meshntf/meshntf/internal/sys/wire"
)

const (
	budget = 100_000
	terms  = 90
	keys   = 4
)

// runBundle sends terms of 8 kB, and one of five budgets, through three outputs.
// It returns what the runner would get, by key, and the size of that.
func runBundle(t *testing.T, dir string) (emitted map[int64][]*element.Box[element.Term], bytes int64) {
	emitted = map[int64][]*element.Box[element.Term]{}
	emit := func(_ beam.EventTime, key int64, box beam.T) {
		size, err := element.EncodedSize(box)
		fixture.Must(t, err)
		bytes += size
		emitted[key] = append(emitted[key], box.(*element.Box[element.Term]))
	}
	ctx := metrics.SetBundleID(t.Context(), "bundle")
	senders := []*sendFn{{Dir: dir, Budget: budget}, {Dir: dir, Budget: budget}, {Dir: dir, Budget: budget}}
	for _, send := range senders {
		send.StartBundle(ctx, emit)
	}
	for i := range int64(terms) {
		values := slices.Repeat([]float64{float64(i + 1)}, 1000)
		if i == 0 {
			values = slices.Repeat(values[:1], 5*budget/8)
		}
		term := element.Of(element.Term{Label: element.Label{From: i}, Values: values})
		fixture.Must(t, senders[i%3].ProcessElement(ctx, 0, i%keys, term, emit))
	}
	for _, send := range senders {
		fixture.Must(t, send.FinishBundle(ctx, emit))
	}
	return emitted, bytes
}

func collect(ctx context.Context, boxes []*element.Box[element.Term]) []*element.Term {
	return element.Collect(ctx, func(box **element.Box[element.Term]) bool {
		if len(boxes) == 0 {
			return false
		}
		*box, boxes = boxes[0], boxes[1:]
		return true
	})
}

func TestABundlesOutputsShareOneBudgetAndLoseNothing(t *testing.T) {
	dir := t.TempDir()
	emitted, bytes := runBundle(t, dir)
	references := 3 * keys * int64(len(dir)+100)
	if bytes < budget*9/10 || bytes > budget+references {
		t.Errorf("the bundle emitted %d bytes", bytes)
	}
	// A bundle that is run again has a new budget, and leaves the first one's packs alone.
	_, again := runBundle(t, dir)
	if packs, _ := filepath.Glob(filepath.Join(dir, "*")); len(packs) != 6 || again < budget*9/10 {
		t.Errorf("two bundles wrote %d packs, and the second emitted %d bytes", len(packs), again)
	}
	count := 0
	for key, boxes := range emitted {
		for i, term := range collect(t.Context(), boxes) {
			count++
			if term.From != key+keys*int64(i) || term.Values[len(term.Values)-1] != float64(term.From+1) {
				t.Fatalf("key %d has term %d at %d", key, term.From, i)
			}
		}
	}
	if count != terms {
		t.Errorf("%d terms came", count)
	}
}

func TestADamagedOrLostPackFailsTheStage(t *testing.T) {
	dir := t.TempDir()
	emitted, _ := runBundle(t, dir)
	packs, _ := filepath.Glob(filepath.Join(dir, "*"))
	data, err := os.ReadFile(packs[0])
	fixture.Must(t, err)
	failure := func() (err error) {
		defer func() { err, _ = recover().(error) }()
		for _, boxes := range emitted {
			collect(t.Context(), boxes)
		}
		return nil
	}
	data[len(data)-20]++
	fixture.Must(t, os.WriteFile(packs[0], data, 0o600))
	if err := failure(); !errors.Is(err, wire.ErrCorrupt) {
		t.Errorf("a damaged pack gave %v", err)
	}
	fixture.Must(t, os.Remove(packs[0]))
	if err := failure(); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("a lost pack gave %v", err)
	}
}
