package workbook

import (
	"bytes"
	"encoding/xml"
	"errors"
	"path"
	"regexp"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

func part(file *excelize.File, name string) []byte {
	stored, _ := file.Pkg.Load(name)
	content, _ := stored.([]byte)
	return content
}

func sheetXML(file *excelize.File, sheet string) ([]byte, error) {
	var index struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		}
	}
	if err := xml.Unmarshal(part(file, "xl/_rels/workbook.xml.rels"), &index); err != nil {
		return nil, errors.New("the list of its parts is damaged")
	}
	for _, entry := range file.WorkBook.Sheets.Sheet {
		for _, link := range index.Relationship {
			if entry.Name != sheet || link.ID != entry.ID {
				continue
			}
			name, isAbsolute := strings.CutPrefix(link.Target, "/")
			if !isAbsolute {
				name = path.Join("xl", name)
			}
			return wholeSheet(part(file, name))
		}
	}
	return nil, errors.New("its part is missing")
}

// wholeSheet checks that the XML has its end, as the library's iterator would stop early without a word.
func wholeSheet(content []byte) ([]byte, error) {
	if !bytes.HasSuffix(bytes.TrimSpace(content), []byte("worksheet>")) {
		return nil, errors.New("it is a chart, or is cut short")
	}
	return content, nil
}

var rowNumber = regexp.MustCompile(`^row r="(\d+)"`)

// lastRow returns the number that the XML gives its last row, or 0.
func lastRow(content []byte) int {
	match := rowNumber.FindSubmatch(content[max(0, bytes.LastIndex(content, []byte(`row r="`))):])
	if match == nil {
		return 0
	}
	number, _ := strconv.Atoi(string(match[1]))
	return number
}
