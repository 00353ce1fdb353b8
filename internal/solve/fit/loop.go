package fit

import (
	"github.com/meshntf/meshntf/internal/solve/state"
	"github.com/meshntf/meshntf/internal/tensor/block"
)

// loop takes a trial through its iterations with each factor whole.
type loop struct {
	Control state.Control
	Rows    []state.Rows

	solver  *Solver
	shared  []block.Factor
	threads int
}

// multiplier returns every block's partial for a mode, given the whole factors.
type multiplier func(mode int, factors []block.Factor) ([]state.Partial, error)

func (s *Solver) newLoop(c state.Control, rows []state.Rows, threads int) *loop {
	l := &loop{Control: c, Rows: rows, solver: s, threads: threads}
	for _, r := range rows {
		l.shared = append(l.shared, block.NewFactor(r.Shared()))
	}
	return l
}

func (l *loop) iterate(multiply multiplier) (state.Record, error) {
	s := l.solver
	var totals []state.Summary
	for _, mode := range s.Updates {
		partials, err := multiply(mode, l.shared)
		if err != nil {
			return state.Record{}, err
		}
		if s.IsCore(mode) {
			totals = append(totals, s.UpdateCore(l.Control, totals, partials))
			break
		}
		rows, summaries := s.Update(l.Control, totals, l.Rows[mode], partials, l.threads)
		state.Recycle(partials)
		l.Rows[mode] = rows
		l.shared[mode] = block.NewFactor(rows.Shared())
		totals = append(totals, state.Total(summaries))
	}
	control, record := s.Advance(l.Control, totals)
	l.Control = control
	for _, mode := range s.FreeModes {
		l.Rows[mode] = s.Settle(control, l.Rows[mode])
		if control.Extrapolation.IsRejected {
			l.shared[mode] = block.NewFactor(l.Rows[mode].Shared())
		}
	}
	return record, nil
}
