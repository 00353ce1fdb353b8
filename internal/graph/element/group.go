package element

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/meshntf/meshntf/internal/graph/counters"
	"github.com/meshntf/meshntf/internal/sys/wire"
)

// Key is the key of a trial's row block. Steps that a trial takes once use that of its first.
func Key(trial, rowBlock int) int64 { return int64(trial)<<32 | int64(rowBlock) }

// SplitKey is the inverse of Key.
func SplitKey(key int64) (trial, rowBlock int) { return int(key >> 32), int(uint32(key)) }

// Collect returns a group's elements in the order of their labels.
func Collect[T any](ctx context.Context, next Next[T]) []*T {
	var group []*T
	var size int
	for _, box := range unpackAll(ctx, next) {
		group = append(group, box.(*Box[T]).Open())
		sized := box.(anyBox)
		size += wire.Size(&sized, codeBox)
	}
	if size > 0 {
		counters.Shuffled.Inc(ctx, int64(size))
	}
	slices.SortFunc(group, func(a, b *T) int {
		return cmp.Or(cmp.Compare(labelOf(a).Trial, labelOf(b).Trial), cmp.Compare(labelOf(a).From, labelOf(b).From))
	})
	return group
}

// unpackAll returns a group's boxes, with those that were spilled in the place of their references.
func unpackAll[T any](ctx context.Context, next Next[T]) []any {
	var boxes, references []any
	for box := (*Box[T])(nil); next(&box); {
		if box.spilled == nil {
			boxes = append(boxes, box)
		} else {
			references = append(references, box)
		}
	}
	const readsAtOnce = 8
	var reads errgroup.Group
	reads.SetLimit(readsAtOnce)
	unpacked := make([][]any, len(references))
	for i, reference := range references {
		reads.Go(func() (err error) {
			unpacked[i], err = Unpack(ctx, reference)
			return err
		})
	}
	if err := reads.Wait(); err != nil {
		panic(err) // as Beam's iterators do; the runner recovers it
	}
	return append(boxes, slices.Concat(unpacked...)...)
}

// ByTrial is Collect for a block's group, which several trials share.
func ByTrial[T any](ctx context.Context, next Next[T]) map[int][]*T {
	groups := map[int][]*T{}
	for _, e := range Collect(ctx, next) {
		trial := labelOf(e).Trial
		groups[trial] = append(groups[trial], e)
	}
	return groups
}

func labelOf[T any](e *T) *Label { return any(e).(body).label() }

// Incomplete is the error for a lost or repeated element, which would otherwise give a wrong model.
func Incomplete(stage string, key int64) error {
	return fmt.Errorf("the runner lost or repeated an element for key %#x of the stage %q", key, stage)
}
