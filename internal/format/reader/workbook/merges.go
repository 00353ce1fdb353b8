package workbook

import (
	"bytes"
	"regexp"

	"github.com/xuri/excelize/v2"
)

// merges repeats the label of a cell that spans rows, as pandas writes an index of several levels.
type merges struct {
	// starting has, by row, the merges that begin there. open has, by column, the latest.
	starting map[int][]merge
	open     map[int]merge
}

type merge struct {
	column, lastRow int // from 1
	label           string
}

var mergeElement = regexp.MustCompile(`mergeCell\s+ref=["']([A-Z]+\d+):([A-Z]+\d+)["']`)

// findMerges scans a sheet's XML, since the library would first build every cell in memory.
func findMerges(content []byte) merges {
	m := merges{starting: map[int][]merge{}, open: map[int]merge{}}
	_, list, _ := bytes.Cut(content, []byte("mergeCells"))
	for _, match := range mergeElement.FindAllSubmatch(list, -1) {
		column, first, errFirst := excelize.CellNameToCoordinates(string(match[1]))
		_, last, errLast := excelize.CellNameToCoordinates(string(match[2]))
		if errFirst == nil && errLast == nil && last > first {
			m.starting[first] = append(m.starting[first], merge{column: column, lastRow: last})
		}
	}
	return m
}

// fill copies labels down into a row.
func (m merges) fill(row int, cells []string) []string {
	for column, open := range m.open {
		if open.lastRow < row {
			delete(m.open, column)
			continue
		}
		for len(cells) < column {
			cells = append(cells, "")
		}
		cells[column-1] = open.label
	}
	for _, started := range m.starting[row] {
		if started.column <= len(cells) {
			started.label = cells[started.column-1]
			m.open[started.column] = started
		}
	}
	return cells
}
