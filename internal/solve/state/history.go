package state

import "slices"

// Record is one iteration of a trial's history. Its slices have a value a mode.
type Record struct {
	Iteration     int       `json:"iteration"`
	Error         float64   `json:"relative_error"`
	Loss          float64   `json:"loss,omitempty"` // zero under plain least squares
	Extrapolation float64   `json:"extrapolation"`
	Primal        []float64 `json:"primal"`
	Dual          []float64 `json:"dual"`
	Penalty       []float64 `json:"penalty"`
}

// History is a trial's records in arrays, which are cheap to code however long they grow.
type History struct {
	Values []float64
	// Losses are zeros under plain least squares, and older checkpoints have none.
	Losses []float64
}

// Add appends a record.
func (h *History) Add(r Record) {
	h.Values = append(h.Values, r.Error, r.Extrapolation)
	h.Values = append(h.Values, r.Primal...)
	h.Values = append(h.Values, r.Dual...)
	h.Values = append(h.Values, r.Penalty...)
	h.Losses = append(h.Losses, r.Loss)
}

// Then returns h followed by later.
func (h History) Then(later History) History {
	return History{slices.Concat(h.Values, later.Values), slices.Concat(h.Losses, later.Losses)}
}

// Records unpacks the history of a tensor of this order.
func (h History) Records(order int) (records []Record) {
	for i := range len(h.Values) / recordWidth(order) {
		records = append(records, h.record(i, order))
	}
	return records
}

// Latest returns the last record, or nil if there is none.
func (h History) Latest(order int) *Record {
	if len(h.Values) == 0 {
		return nil
	}
	record := h.record(len(h.Values)/recordWidth(order)-1, order)
	return &record
}

func recordWidth(order int) int { return 2 + 3*order }

func (h History) record(i, order int) Record {
	values := h.Values[i*recordWidth(order):][:recordWidth(order)]
	byMode := values[2:]
	r := Record{
		Iteration: i + 1, Error: values[0], Extrapolation: values[1],
		Primal: byMode[:order], Dual: byMode[order : 2*order], Penalty: byMode[2*order:],
	}
	if i < len(h.Losses) {
		r.Loss = h.Losses[i]
	}
	return r
}
