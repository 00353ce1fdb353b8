package ingest

import (
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/meshntf/meshntf/internal/storage/wire"
)

func init() {
	beam.RegisterCoder(reflect.TypeFor[*tally](), encodeTally, decodeTally)
	beam.RegisterFunction(encodeTally)
	beam.RegisterFunction(decodeTally)
	register.Emitter2[int64, *tally]()
	register.Iter1[*tally]()
}

// tally is what some entries show of one mode.
type tally struct {
	entries         int64
	lowest, highest uint32
	// sample has some entries' indices, and sampleLabels the same for a labelled mode.
	sample       []uint32
	sampleLabels []string
	labels       []string
}

func (t *tally) add(other *tally) {
	switch {
	case other.entries == 0:
	case t.entries == 0:
		t.lowest = other.lowest
		t.highest = other.highest
	default:
		t.lowest = min(t.lowest, other.lowest)
		t.highest = max(t.highest, other.highest)
	}
	t.entries += other.entries
	t.sample = append(t.sample, other.sample...)
	t.sampleLabels = append(t.sampleLabels, other.sampleLabels...)
}

func encodeTally(t *tally) ([]byte, error) { return wire.Marshal(t, codeTally) }

func decodeTally(data []byte) (*tally, error) { return wire.Unmarshal(data, codeTally) }

func codeTally(c *wire.Codec, t *tally) {
	wire.Int(c, &t.entries)
	wire.Int(c, &t.lowest)
	wire.Int(c, &t.highest)
	wire.Array(c, &t.sample)
	wire.List(c, &t.sampleLabels, (*wire.Codec).String)
	wire.List(c, &t.labels, (*wire.Codec).String)
}
