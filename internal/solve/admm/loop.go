package admm

import "github.com/meshntf/meshntf/internal/tensor/block"

// Loop takes a trial through its iterations in memory, with each factor as one row block.
type Loop struct {
	Control Control
	Rows    []Rows

	solver   *Solver
	multiply func(mode int, factors []block.Factor) Partial
	shared   []block.Factor
	threads  int
}

// NewLoop continues from c and each mode's rows, on the tensor that multiply stands for.
func (s *Solver) NewLoop(c Control, rows []Rows, threads int, multiply func(mode int, factors []block.Factor) Partial) *Loop {
	l := &Loop{Control: c, Rows: rows, solver: s, multiply: multiply, threads: threads}
	for _, r := range rows {
		l.shared = append(l.shared, block.NewFactor(r.Shared()))
	}
	return l
}

// Iterate runs one iteration.
func (l *Loop) Iterate() Record {
	s := l.solver
	var summaries []Summary
	for _, mode := range s.FreeModes {
		rows, summary := s.Update(l.Control, summaries, l.Rows[mode], []Partial{l.multiply(mode, l.shared)}, l.threads)
		l.Rows[mode], l.shared[mode], summaries = rows, block.NewFactor(rows.Shared()), append(summaries, summary)
	}
	var record Record
	l.Control, record = s.Advance(l.Control, summaries)
	for _, mode := range s.FreeModes {
		if l.Rows[mode] = s.Settle(l.Control, l.Rows[mode]); l.Control.Retreat {
			l.shared[mode] = block.NewFactor(l.Rows[mode].Shared())
		}
	}
	return record
}
