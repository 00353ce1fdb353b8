package text

import (
	"context"
	"io"

	"github.com/meshntf/meshntf/internal/format/reader/packed"
	"github.com/meshntf/meshntf/internal/format/reader/workbook"
	"github.com/meshntf/meshntf/internal/sys/fault"
	"github.com/meshntf/meshntf/tensorio/options"
)

// IsSheet reports whether the text is that of a workbook's sheet. Its rows end at their last filled cell.
func (s Source) IsSheet() bool { return s.Workbook }

// loadSheet looks into a zip archive, and takes the start of its sheet if it is a workbook.
func (h *Head) loadSheet(ctx context.Context, src *packed.Source) error {
	file, err := src.OpenAt(ctx)
	if err != nil {
		return err
	}
	defer file.Close()
	h.Workbook, err = workbook.Detect(file, h.Size)
	if err != nil || !h.Workbook {
		return err
	}
	sheet, err := workbook.Open(io.NewSectionReader(file, 0, h.Size), h.Sheet)
	if err != nil {
		return err
	}
	if h.Sheet == "" && len(sheet.Others) > 0 {
		h.Notes = append(h.Notes, fault.Sprintf("sheet %q; {Options.Sheet} picks another of %.40q", sheet.Name, sheet.Others))
	}
	h.Sheet = sheet.Name
	h.Data, err = io.ReadAll(io.LimitReader(sheet, headBytes))
	return err
}

// settleSheet completes the head of a sheet, whose cells leave nothing to detect.
func (h *Head) settleSheet(opts options.Options) error {
	if opts.Decimal == "comma" || opts.Delimiter != "" || opts.Encoding != "" {
		return fault.Invalidf("%s is a workbook, but {Options.Decimal}, {Options.Delimiter} and {Options.Encoding} are for text", h.Path)
	}
	h.Decimal = Point
	return nil
}
