package workbook

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// rows gives the cells of a sheet as they are stored, not as they are shown, except that dates are written in ISO 8601.
type rows struct {
	stored *excelize.Rows
	// shown goes through the same rows with their styles, or is nil if none is a date's.
	shown    *excelize.Rows
	from1904 bool
	merges   merges
	// number is that of the last row. filled counts those with a cell, and width is that of the widest.
	number, filled, width int
	// last is the number at which the rows must end.
	last  int
	ended bool
}

func openRows(file *excelize.File, sheet string) (r *rows, err error) {
	r = &rows{}
	properties, err := file.GetWorkbookProps()
	if err != nil {
		return nil, err
	}
	r.from1904 = properties.Date1904 != nil && *properties.Date1904
	content, err := sheetXML(file, sheet)
	if err != nil {
		return nil, err
	}
	r.merges = findMerges(content)
	r.last = lastRow(content)
	r.stored, err = file.Rows(sheet)
	if err == nil && markDates(file) {
		r.shown, err = file.Rows(sheet)
	}
	return r, err
}

var (
	// literal matches the parts of a number format that are text, colours or locales.
	literal  = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]`)
	duration = regexp.MustCompile(`(?i)\[(h+|m+|s+)\]`)
)

// markDates changes the styles so that dates, and nothing else, are shown as percentages. The library's
// iterator tells nothing else of a cell's style. It reports whether any style is a date's.
func markDates(file *excelize.File) (found bool) {
	const general, percentage = 0, 9
	if file.Styles == nil || file.Styles.CellXfs == nil {
		return false
	}
	custom := map[int]string{}
	if file.Styles.NumFmts != nil {
		for _, format := range file.Styles.NumFmts.NumFmt {
			custom[format.NumFmtID] = format.FormatCode
		}
		file.Styles.NumFmts = nil
	}
	for i, style := range file.Styles.CellXfs.Xf {
		marker := general
		if style.NumFmtID != nil && isDateFormat(*style.NumFmtID, custom) {
			marker = percentage
			found = true
		}
		file.Styles.CellXfs.Xf[i].NumFmtID = &marker
	}
	return found
}

// isDateFormat knows the built-in formats of ECMA-376, part 1, 18.8.30. A duration such as [h]:mm stays a number.
func isDateFormat(id int, custom map[int]string) bool {
	code, isCustom := custom[id]
	if !isCustom {
		return id >= 14 && id <= 22 || id >= 27 && id <= 36 || id == 45 || id == 47 || id >= 50 && id <= 58
	}
	return !duration.MatchString(code) && strings.ContainsAny(literal.ReplaceAllString(code, ""), "ymdhsYMDHS")
}

// next returns a row's cells up to its last filled one, or io.EOF.
func (r *rows) next() ([]string, error) {
	r.ended = r.ended || !r.stored.Next()
	if r.ended && r.number < r.last {
		return nil, fmt.Errorf("the sheet is damaged after row %d", r.number)
	}
	if r.ended {
		return nil, cmp.Or(r.stored.Error(), io.EOF)
	}
	r.number++
	cells, err := r.stored.Columns(excelize.Options{RawCellValue: true})
	var shown []string
	if err == nil && r.shown != nil && r.shown.Next() {
		shown, err = r.shown.Columns()
	}
	if err != nil {
		return nil, fmt.Errorf("row %d is damaged (%w)", r.number, err)
	}
	for column, cell := range cells {
		isDate := column < len(shown) && strings.HasSuffix(shown[column], "%")
		cells[column] = r.spell(cell, isDate)
	}
	if slices.ContainsFunc(cells, isFilled) {
		cells = r.merges.fill(r.number, cells)
		r.filled++
	}
	r.width = max(r.width, len(cells))
	if r.filled*r.width > MaxCells {
		return nil, fmt.Errorf("the sheet spans more than the limit of %d cells; %s", MaxCells, toCSV)
	}
	return cells, nil
}

func (r *rows) spell(cell string, isDate bool) string {
	// Excel stores 2.3 as 2.2999999999999998. A shorter number may be text, whose zeros count.
	const longNumber = 17
	if !isDate && (len(cell) < longNumber || !strings.Contains(cell, ".")) {
		return cell
	}
	x, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		return cell
	}
	at, err := excelize.ExcelDateToTime(x, r.from1904)
	switch {
	case !isDate || err != nil:
		return strconv.FormatFloat(x, 'f', -1, 64)
	case x < 1:
		return time.Unix(int64(math.Round(x*24*60*60)), 0).UTC().Format(time.TimeOnly)
	}
	return strings.TrimSuffix(at.Format(time.DateTime), " 00:00:00")
}
