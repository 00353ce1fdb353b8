package bins

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"strconv"
	"time"
	"unsafe"

	"github.com/meshntf/meshntf/internal/format/labels"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// missing is the key of the fields that hold no time or number. They share the empty label.
const missing = math.MinInt64

var (
	firstClock = time.Date(firstYear, 1, 1, 0, 0, 0, 0, time.UTC).Unix()
	endClock   = time.Date(lastYear+1, 1, 1, 0, 0, 0, 0, time.UTC).Unix()
)

// Binner numbers the bins that the fields of a chunk fall in. It is for one goroutine.
type Binner struct {
	bin     Bin
	size    size
	zone    zone
	decimal text.Decimal
	numbers map[int64]uint32
	labels  []string
	// midnights has the dates that were met, as there are few of them and they are slow to parse.
	midnights map[string]int64
	// last is the time of the last field. A follower takes that of its leader.
	last   int64
	leader *Binner
}

// Binner returns a Binner for a file with the given decimal mark.
func (b *Bin) Binner(decimal text.Decimal) (*Binner, error) {
	s, err := parseSize(b.Size)
	if err != nil {
		return nil, err
	}
	location, err := LoadZone(b.Zone)
	if err != nil {
		return nil, err
	}
	return &Binner{bin: *b, size: s, zone: zone{location: location}, decimal: decimal, numbers: map[int64]uint32{}}, nil
}

// Follow saves parsing a time twice. The leader must be given each field just before b is.
func (b *Binner) Follow(leader *Binner) {
	if leader != nil && leader.size.unit != width {
		b.leader = leader
	}
}

// Number returns the position of a field's bin among the labels that Take will return.
func (b *Binner) Number(field []byte) (uint32, error) {
	key, err := b.key(field)
	if err != nil {
		return 0, err
	}
	n, known := b.numbers[key]
	if known {
		return n, nil
	}
	label := ""
	if key != missing {
		label = b.size.label(key, !b.bin.Undated && !b.bin.Daily)
	}
	n = uint32(len(b.labels))
	b.numbers[key] = n
	b.labels = append(b.labels, label)
	return n, nil
}

// Take returns the labels of the bins that were met, and forgets them.
func (b *Binner) Take() []string {
	taken := b.labels
	b.labels = nil
	clear(b.numbers)
	clear(b.midnights)
	return taken
}

// view is a field as a string that must not be kept.
func view(field []byte) string { return unsafe.String(unsafe.SliceData(field), len(field)) }

func (b *Binner) key(field []byte) (int64, error) {
	if labels.IsMissing(view(field)) {
		return missing, nil
	}
	if b.size.unit == width {
		return b.numberKey(field)
	}
	if b.leader != nil {
		b.last = b.leader.last
		return b.timeKey(b.last), nil
	}
	clock, err := b.clock(field)
	switch {
	case err != nil:
		return 0, err
	case b.bin.Undated:
		clock = floorMod(clock, secondsPerDay)
	case clock < firstClock || clock >= endClock:
		return 0, fmt.Errorf("the time %.40q is not in the years %d to %d", field, firstYear, lastYear)
	}
	b.last = clock
	return b.timeKey(clock), nil
}

func (b *Binner) timeKey(clock int64) int64 {
	if b.bin.Daily {
		clock = floorMod(clock, secondsPerDay)
	}
	return b.size.timeKey(clock)
}

func (b *Binner) numberKey(field []byte) (int64, error) {
	x, err := b.decimal.Value(field)
	if err != nil {
		return 0, err
	}
	if math.IsNaN(x) {
		return missing, nil
	}
	key, ok := b.size.numberKey(x)
	if !ok {
		return 0, fmt.Errorf("the number %.40q is too large for bins of width %s", field, b.bin.Size)
	}
	return key, nil
}

// clock returns what a clock in the zone shows at a field's time, in seconds from 1970.
func (b *Binner) clock(field []byte) (int64, error) {
	seconds, isInstant, ok := b.parseNumber(field)
	if !ok {
		seconds, isInstant, ok = b.parseUsual(field)
	}
	if !ok {
		t, err := b.parseAny(field)
		if err != nil {
			return 0, err
		}
		seconds = t.At.Unix()
		isInstant = t.HasOffset
	}
	if isInstant {
		return b.zone.clock(seconds), nil
	}
	return seconds, nil
}

func (b *Binner) parseNumber(field []byte) (seconds int64, isInstant, ok bool) {
	if b.bin.Digits {
		seconds, ok = parseDigits(field)
		return seconds, false, ok
	}
	if b.bin.Ticks == 0 && bytes.IndexByte(field, ':') >= 0 {
		return 0, false, false
	}
	x, end := text.ScanFloat(field, 0, '.')
	if end < len(field) || math.Abs(x) >= math.MaxInt64 {
		return 0, false, false
	}
	whole := int64(math.Floor(x))
	if x >= 1<<53 { // nanoseconds, which a float would round across the edge of a bin
		exact, err := strconv.ParseInt(view(field), 10, 64)
		if err == nil {
			whole = exact
		}
	}
	own := ticksOf(x)
	if b.bin.Ticks == 0 {
		// The column's first fields were not Unix times, so only a plain one is taken for such.
		return floorDiv(whole, own), true, x >= 1e8
	}
	return floorDiv(whole, b.bin.Ticks), true, true
}

// parseUsual is the fast path of parseAny.
func (b *Binner) parseUsual(field []byte) (seconds int64, isInstant, ok bool) {
	date, seconds, isInstant, ok := cutClock(field)
	if !ok {
		return 0, false, false
	}
	midnight, known := b.midnights[string(date)]
	if known {
		return midnight + seconds, isInstant, true
	}
	t, err := b.parseAny(date)
	if err != nil || t.HasClock {
		return 0, false, false
	}
	if b.midnights == nil {
		b.midnights = map[string]int64{}
	}
	b.midnights[string(date)] = t.At.Unix()
	return t.At.Unix() + seconds, isInstant, true
}

func (b *Binner) parseAny(field []byte) (labels.Time, error) {
	t, ok := labels.ParseTime(view(field), cmp.Or(b.bin.Order, labels.DateOrders[0]), true)
	switch {
	case t.DependsOnOrder && b.bin.Order == "":
		return t, fault.Errorf("the date %.40q needs {Options.DateOrder}", field)
	case t.DependsOnOrder && !ok:
		return t, fault.Errorf("%.40q is not a date with {Options.DateOrder} %s", field, b.bin.Order)
	case !ok || t.HasDate == b.bin.Undated:
		return t, fmt.Errorf("%.40q is not a date, a date with a time, or a Unix time", field)
	}
	return t, nil
}
