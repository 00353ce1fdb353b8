package admm

import "slices"

// Record is one iteration of a trial's history. Its slices have a value a mode.
type Record struct {
	Iteration     int       `json:"iteration"`
	Error         float64   `json:"relative_error"`
	Extrapolation float64   `json:"extrapolation"`
	Primal        []float64 `json:"primal"`
	Dual          []float64 `json:"dual"`
	Penalty       []float64 `json:"penalty"`
}

// History is a trial's records in one array, which is cheap to code however long it grows.
type History []float64

// Add appends a record.
func (h *History) Add(r Record) {
	*h = append(*h, r.Error, r.Extrapolation)
	*h = append(*h, r.Primal...)
	*h = append(*h, r.Dual...)
	*h = append(*h, r.Penalty...)
}

// Records unpacks the history of a tensor of this order.
func (h History) Records(order int) (records []Record) {
	for values := range slices.Chunk(h, recordWidth(order)) {
		records = append(records, unpack(len(records)+1, values, order))
	}
	return records
}

// Latest returns the last record, or nil if there is none.
func (h History) Latest(order int) *Record {
	if len(h) == 0 {
		return nil
	}
	width := recordWidth(order)
	record := unpack(len(h)/width, h[len(h)-width:], order)
	return &record
}

func recordWidth(order int) int { return 2 + 3*order }

func unpack(iteration int, values []float64, order int) Record {
	byMode := values[2:]
	return Record{
		Iteration: iteration, Error: values[0], Extrapolation: values[1],
		Primal: byMode[:order], Dual: byMode[order : 2*order], Penalty: byMode[2*order:],
	}
}
