package ingest

import (
	"context"
	"fmt"
	"hash/crc32"
	"slices"
	"unsafe"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader"
	"github.com/meshntf/meshntf/internal/graph/counters"
	"github.com/meshntf/meshntf/internal/storage/store"
	"github.com/meshntf/meshntf/internal/storage/stored"
	"github.com/meshntf/meshntf/internal/sys/cache"
	"github.com/meshntf/meshntf/internal/sys/draw"
)

func init() {
	beam.RegisterDoFn(&scanFn{})
	beam.RegisterDoFn(&distinctFn{})
	beam.RegisterDoFn(&modeFn{})
}

// Mode is what the survey found of one mode.
type Mode struct {
	Entries int64
	// Lowest and Highest are indices as written, or positions among the labels.
	Lowest, Highest uint32
	// Quantiles are the indices of evenly spaced entries, in order.
	Quantiles []uint32
	Labels    *Labels
	// EmptyBins counts the rows that were added between or around those with entries.
	EmptyBins int
	// Distinct estimates the number of different indices. It may miss those below firstSketched.
	Distinct int
	// Indices is set if the mode was listed.
	Indices *Indices
}

// Labels are a mode's stored labels, in the order of its rows.
type Labels struct {
	Ref     stored.Ref `json:"ref"`
	Ordered bool       `json:"ordered"`
}

// The launcher reads a survey at once, so its format is no promise.
var modeDocument = stored.Document[Mode]{Version: 1}

func modePath(dir string, mode int) string {
	return store.Join(dir, fmt.Sprintf("survey-%d.json", mode+1))
}

// labelShards spreads the removal of repeated labels over workers, and keeps each table small.
const labelShards = 32

// bytesPerLabel is about the memory of one.
const bytesPerLabel = 32

// Survey adds the job that LoadSurvey reads the result of.
func Survey(s beam.Scope, in Input) {
	s = s.Scope("Survey")
	tallies := beam.ParDo(s, &scanFn{Input: in}, numbers(s, in.Splits))
	distinct := beam.ParDo(s, &distinctFn{}, beam.GroupByKey(s, tallies))
	beam.ParDo0(s, &modeFn{in}, beam.GroupByKey(s, distinct))
}

// LoadSurvey returns what the survey found of each mode.
func LoadSurvey(ctx context.Context, dir string, order int) ([]Mode, error) {
	modes := make([]Mode, order)
	for mode := range modes {
		found, err := modeDocument.Load(ctx, modePath(dir, mode))
		if err != nil {
			return nil, err
		}
		modes[mode] = *found
	}
	return modes, nil
}

type scanFn struct {
	Input Input
	sent  *sent
}

// sent is what a bundle need not send again.
type sent struct {
	labels  sentLabels
	indices [input.MaxOrder]sentIndices
}

func (fn *scanFn) StartBundle(func(int64, *tally)) {
	fn.sent = &sent{labels: sentLabels{spareBytes: cache.Limit(fn.Input.CacheBytes) / 8}}
}

func (fn *scanFn) ProcessElement(ctx context.Context, split int64, emit func(int64, *tally)) error {
	source, err := fn.Input.load(ctx)
	if err != nil {
		return err
	}
	const bytesPerSample = 1 << 19 // some twenty thousand samples of typical text
	sc := scanner{input: fn.Input, sent: fn.sent, stride: 1 + source.Bytes()/bytesPerSample, tallies: make([]tally, source.Description.Order*labelShards)}
	if err := fn.scan(ctx, source, split, sc.add); err != nil {
		return refuse(ctx, fn.Input.Dir, err)
	}
	for key, t := range sc.tallies {
		if key%labelShards == 0 || t.labels != nil {
			emit(int64(key), &t)
		}
	}
	return nil
}

// scan visits a split's chunks, and leaves them in the cache for the next job.
func (fn *scanFn) scan(ctx context.Context, source *Source, split int64, visit func(*input.Chunk)) error {
	parsed, isCached := cache.Get[[]*input.Chunk](fn.Input.parsedKey(split))
	if isCached {
		for _, chunk := range parsed {
			visit(chunk)
		}
		return nil
	}
	var bytes int64
	err := fn.Input.read(ctx, source, int(split), func(chunk *input.Chunk) error {
		visit(chunk)
		parsed = append(parsed, chunk)
		bytes += chunkBytes(chunk)
		if bytes > cache.Limit(fn.Input.CacheBytes) {
			parsed = nil
		}
		return nil
	})
	if err != nil {
		return err
	}
	counters.Read.Inc(ctx, source.Splits[split].Bytes)
	cache.Put(fn.Input.parsedKey(split), parsed, bytes, fn.Input.CacheBytes)
	return nil
}

func chunkBytes(chunk *input.Chunk) int64 {
	bytes := len(chunk.Values) * (8 + 4*len(chunk.Index))
	bytes += 8 * len(chunk.Weights)
	for _, list := range chunk.Labels {
		bytes += bytesPerLabel * len(list)
	}
	return int64(bytes)
}

// scanner tallies a split. A mode's first shard has all but the labels.
type scanner struct {
	tallies []tally
	input   Input
	sent    *sent
	// One entry of each stride is sampled, wherever the chunks end. It is drawn at random, as files are often periodic.
	stride, seen, sampled int64
}

func (sc *scanner) add(chunk *input.Chunk) {
	if len(chunk.Values) == 0 {
		return
	}
	var sample []int64
	for ; ; sc.sampled++ {
		at := sc.sampled*sc.stride + int64(draw.Key(0).With(int(sc.sampled)).Uniform()*float64(sc.stride)) - sc.seen
		if at >= int64(len(chunk.Values)) {
			break
		}
		sample = append(sample, at)
	}
	sc.seen += int64(len(chunk.Values))
	for mode, index := range chunk.Index {
		shards := sc.tallies[mode*labelShards:]
		t := tally{entries: int64(len(index)), lowest: slices.Min(index), highest: slices.Max(index)}
		for _, at := range sample {
			if chunk.Labels == nil {
				t.sample = append(t.sample, index[at])
			} else {
				t.sampleLabels = append(t.sampleLabels, chunk.Labels[mode][index[at]])
			}
		}
		switch {
		case sc.input.lists(mode):
			t.indices = sc.sent.indices[mode].unsent(index, t.highest)
		case t.highest > firstSketched:
			t.indices = sketched(index)
		}
		shards[0].add(&t)
		if chunk.Labels == nil {
			continue
		}
		for _, label := range sc.sent.labels.unsent(mode, chunk.Labels[mode]) {
			shard := &shards[crc32.ChecksumIEEE(unsafe.Slice(unsafe.StringData(label), len(label)))%labelShards]
			shard.labels = append(shard.labels, label)
		}
	}
}

type distinctFn struct{}

func (*distinctFn) ProcessElement(key int64, next func(**tally) bool, emit func(int64, *tally)) {
	var total tally
	seen := map[string]struct{}{}
	for t := (*tally)(nil); next(&t); {
		total.add(t)
		for _, label := range t.labels {
			seen[label] = struct{}{}
			if len(seen) > len(total.labels) {
				total.labels = append(total.labels, label)
			}
		}
	}
	total.indices = sortedOnce(total.indices)
	emit(key/labelShards, &total)
}

type modeFn struct{ Input Input }

func (fn *modeFn) ProcessElement(ctx context.Context, mode int64, next func(**tally) bool) error {
	var total tally
	for t := (*tally)(nil); next(&t); {
		total.add(t)
		total.labels = append(total.labels, t.labels...)
	}
	found := Mode{Entries: total.entries, Lowest: total.lowest, Highest: total.highest}
	if total.labels != nil {
		saved, rows, err := fn.storeLabels(ctx, int(mode), total.labels)
		if err != nil {
			return refuse(ctx, fn.Input.Dir, err)
		}
		found.Labels = saved
		found.EmptyBins = len(rows) - len(total.labels)
		found.Lowest = 0
		found.Highest = uint32(len(rows) - 1)
		total.sample = positions(total.sampleLabels, rows)
	}
	if err := fn.describeIndices(ctx, int(mode), total.indices, &found); err != nil {
		return err
	}
	slices.Sort(total.sample)
	const quantiles = 2048
	count := min(quantiles, len(total.sample))
	for q := range count {
		found.Quantiles = append(found.Quantiles, total.sample[len(total.sample)*q/count])
	}
	return modeDocument.Save(ctx, modePath(fn.Input.Dir, int(mode)), store.Scratch, &found)
}

func (fn *modeFn) describeIndices(ctx context.Context, mode int, indices []uint32, found *Mode) (err error) {
	if !fn.Input.lists(mode) {
		found.Distinct = len(indices) << sketchBits
		return nil
	}
	found.Distinct = len(indices)
	found.Indices, err = SaveIndices(ctx, fn.Input.Dir, mode, indices)
	return err
}

// storeLabels puts the labels that were met in the order of a mode's rows, and stores them.
func (fn *modeFn) storeLabels(ctx context.Context, mode int, met []string) (saved *Labels, rows []string, err error) {
	source, err := fn.Input.load(ctx)
	if err != nil {
		return nil, nil, err
	}
	saved = &Labels{}
	rows, saved.Ordered, err = reader.OrderLabels(source.Description, mode, met)
	if err != nil {
		return nil, nil, err
	}
	saved.Ref, err = SaveLabels(ctx, fn.Input.Dir, mode, rows)
	return saved, rows, err
}

func positions(sample, sorted []string) (rows []uint32) {
	counts := map[string]int{}
	for _, label := range sample {
		counts[label]++
	}
	for row, label := range sorted {
		for range counts[label] {
			rows = append(rows, uint32(row))
		}
	}
	return rows
}
