package ingest

import (
	"reflect"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/sys/wire"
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
	// indices are the distinct ones of a listed mode, and otherwise those that are sketched.
	indices []uint32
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
	t.indices = append(t.indices, other.indices...)
	t.sample = append(t.sample, other.sample...)
	t.sampleLabels = append(t.sampleLabels, other.sampleLabels...)
}

// sentLabels keeps a bundle from sending a label with every chunk that has it, which would make the
// survey's memory follow the entries. That costs a lookup a label, so it begins once spareBytes have been sent.
type sentLabels struct {
	spareBytes int64
	byMode     [input.MaxOrder]map[string]struct{}
}

// unsent returns those of a chunk's labels that must be sent.
func (s *sentLabels) unsent(mode int, labels []string) (fresh []string) {
	if s.spareBytes > 0 {
		s.spareBytes -= bytesPerLabel * int64(len(labels))
		return labels
	}
	if s.byMode[mode] == nil {
		s.byMode[mode] = map[string]struct{}{}
	}
	for _, label := range labels {
		if _, isSent := s.byMode[mode][label]; isSent {
			continue
		}
		label = strings.Clone(label) // or it could keep all the labels of its chunk in memory
		s.byMode[mode][label] = struct{}{}
		fresh = append(fresh, label)
	}
	return fresh
}

func encodeTally(t *tally) ([]byte, error) { return wire.Marshal(t, codeTally) }

func decodeTally(data []byte) (*tally, error) { return wire.Unmarshal(data, codeTally) }

func codeTally(c *wire.Codec, t *tally) {
	wire.Int(c, &t.entries)
	wire.Int(c, &t.lowest)
	wire.Int(c, &t.highest)
	wire.Array(c, &t.sample)
	wire.Array(c, &t.indices)
	wire.List(c, &t.sampleLabels, (*wire.Codec).String)
	wire.List(c, &t.labels, (*wire.Codec).String)
}
