package text

import (
	"context"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/format/reader/workbook"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/tensorio/options"
)

// inWorkbook is the Compression of a sheet, whose text is CSV.
const inWorkbook = "workbook"

// IsSheet reports whether the text is that of a workbook's sheet. Its rows end at their last filled cell.
func (s Source) IsSheet() bool { return s.Compression == inWorkbook }

// detectWorkbook looks into a zip archive.
func (h *Head) detectWorkbook(ctx context.Context) error {
	src := &packed.Source{Path: h.Path, Size: h.Size}
	file, err := src.OpenAt(ctx)
	if err != nil {
		return err
	}
	defer file.Close()
	isWorkbook, err := workbook.Detect(file, h.Size)
	if isWorkbook {
		h.Compression = inWorkbook
	}
	return src.Blame(err)
}

func (h *Head) nameSheet(sheet *workbook.Sheet) {
	if h.Sheet == "" && len(sheet.Others) > 0 {
		h.Notes = append(h.Notes, fault.Sprintf("sheet %q; {Options.Sheet} picks another of %.40q", sheet.Name, sheet.Others))
	}
	h.Sheet = sheet.Name
}

// settleSheet completes the head of a sheet, whose cells leave nothing to detect.
func (h *Head) settleSheet(opts options.Options) error {
	if opts.Decimal == "comma" || opts.Delimiter != "" || opts.Encoding != "" {
		return fault.Invalidf("%s is a workbook, but {Options.Decimal}, {Options.Delimiter} and {Options.Encoding} are for text", h.Path)
	}
	h.Decimal = Point
	return nil
}
