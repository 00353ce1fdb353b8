package transforms

import (
	"math/rand/v2"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	el "github.com/meshntf/meshntf/internal/graph/element"
	"github.com/meshntf/meshntf/internal/graph/layout"
	st "github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/block"
	"github.com/meshntf/meshntf/internal/tensor/kernel"
)

func init() {
	beam.RegisterDoFn(&dealFn{})
	beam.RegisterDoFn(&pickModeFn{})
}

// deal takes States apart into what the first update needs. It shuffles nothing.
func deal(s beam.Scope, l *layout.Layout, states beam.PCollection) *flow {
	s = s.Scope("Deal")
	hands, shares, shortRows, ownedRows, parked, pasts, stopped := beam.ParDo7(s, &dealFn{l.Stage()}, states)
	f := &flow{
		Layout: l, updated: none,
		hands: hands, news: shortRows, shares: []beam.PCollection{shares},
		rows:   make([]beam.PCollection, len(l.Shape)),
		parked: []beam.PCollection{parked}, pasts: pasts, stopped: stopped,
	}
	for _, mode := range l.FreeModes {
		if !l.IsShort(mode) {
			f.rows[mode] = beam.ParDo(s, &pickModeFn{mode}, ownedRows)
		}
	}
	return f
}

type dealFn struct{ layout.Stage }

func (fn *dealFn) ProcessElement(key int64, box *el.Box[el.State],
	hands el.Emit[el.Hand], shares el.Emit[el.Share], shortRows, ownedRows, parked el.Emit[el.Rows], past el.Emit[el.Past], stopped el.Emit[el.State],
) {
	l := fn.Layout()
	state := box.Open()
	if state.Control.Status != st.Running {
		stopped(key, box)
		return
	}
	if state.From == 0 {
		past(key, el.Of(el.Past{Label: state.Label, History: state.History}))
		for number := range l.Mesh.Blocks() {
			hands(int64(number), el.Of(el.Hand{Label: state.Label, Catalog: state.Catalog, Control: state.Control}))
		}
	}
	// Updates overwrite rows, so each holder needs its own.
	own := el.Rows{Label: state.Label, Rows: state.Rows}
	mode := own.Mode
	if l.IsShort(mode) {
		for number := range l.Mesh.Blocks() {
			shortRows(int64(number), el.Of(el.Rows{Label: own.Label, Rows: own.Clone()}))
		}
		return
	}
	if !l.SoleReader {
		own.Rows = own.Clone()
	}
	if isSharedAtFirst(l, mode) {
		sendShares(l, key, own.Shared(), el.Share{}, shares)
	}
	if l.Fixed[mode] {
		parked(key, el.Of(own))
		return
	}
	own.LeadingIsSpare = !state.Control.Search.Best.IsFresh && !l.SharesOwnRows()
	ownedRows(key, el.Of(own))
}

// isSharedAtFirst says that the blocks need a mode's rows for an iteration's first update.
func isSharedAtFirst(l *layout.Layout, mode int) bool {
	return mode != l.Updates[0] || l.SharesOwnRows()
}

type pickModeFn struct{ Mode int }

func (fn *pickModeFn) ProcessElement(key int64, rows *el.Box[el.Rows], emit el.Emit[el.Rows]) {
	if rows.Open().Mode == fn.Mode {
		emit(key, rows)
	}
}

// sendShares sends each block that meets an owner's rows its part of them, in the form of template.
func sendShares(l *layout.Layout, owner int64, rows kernel.Matrix, template el.Share, emit el.Emit[el.Share]) {
	trial, rowBlock := el.SplitKey(owner)
	own := l.RowBlocks[rowBlock]
	share := template
	share.Mode = own.Mode
	share.Stamp = rand.Uint64()
	for meeting := range l.BlocksMeeting(rowBlock) {
		if share.Supports == nil || share.From != int64(meeting.First) {
			share.Supports = new(block.Supports)
		}
		share.Label = el.Label{Trial: trial, From: int64(meeting.First)}
		share.Rows = rows.Slice(meeting.First-own.First, meeting.End-own.First)
		emit(int64(meeting.Block), el.Of(share))
	}
}
