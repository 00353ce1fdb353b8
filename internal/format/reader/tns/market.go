package tns

import (
	"bytes"
	"slices"
	"strings"

	"github.com/meshntf/meshntf/internal/format/input"
	"github.com/meshntf/meshntf/internal/format/reader/text"
	"github.com/meshntf/meshntf/internal/sys/fault"
)

// marketBanner returns the words after %%MatrixMarket in lower case, and whether the file starts so.
// Some collections write only one %.
func marketBanner(h *text.Head) (words []string, found bool) {
	first, _, _ := bytes.Cut(bytes.TrimSpace(h.Data[h.Start:]), []byte("\n"))
	banner := strings.ToLower(string(first[:min(len(first), 1024)]))
	rest, found := strings.CutPrefix(strings.Replace(banner, "%%", "%", 1), "%matrixmarket")
	return strings.Fields(rest), found
}

// mirrors has the factor between an entry and its mirror image, for each symmetry of real numbers.
var mirrors = map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}

// market parses the header of a Matrix Market file, whose banner gives the object, format, field and symmetry.
func (p *header) market(banner []string) {
	if len(banner) != 4 || banner[0] != "matrix" || !slices.Contains([]string{"coordinate", "array"}, banner[1]) {
		p.failf(0, "a Matrix Market banner must go on with matrix, coordinate or array, the field and the symmetry")
		return
	}
	mirror, known := mirrors[banner[3]]
	dense := banner[1] == "array"
	switch {
	case !slices.Contains([]string{"real", "double", "integer", "unsigned-integer", "pattern"}, banner[2]) || dense && banner[2] == "pattern":
		p.failf(0, "the Matrix Market field %.20q is not read; save real numbers", banner[2])
	case !known:
		p.failf(0, "the Matrix Market symmetry %.20q is not read; save it as general", banner[3])
	}
	count, what := 3, "the rows, columns and entries"
	if dense {
		count, what = 2, "the rows and columns"
	}
	sizes, at := p.integers(count, what)
	if min(sizes[0], sizes[1]) < 1 || max(sizes[0], sizes[1]) > input.MaxLength || mirror != 0 && sizes[0] != sizes[1] {
		p.failf(at, "a %s matrix cannot be %dx%d", banner[3], sizes[0], sizes[1])
	}
	*p.d = input.Description{Format: "Matrix Market", Order: 2, Base: 1, Shape: []int{int(sizes[0]), int(sizes[1])}}
	p.layout.Mirror = mirror
	p.layout.NoValue = p.layout.NoValue || banner[2] == "pattern"
	if !dense {
		p.layout.Count = sizes[2]
		return
	}
	p.layout.Count = sizes[0] * sizes[1]
	p.layout.Packed = mirror != 0
	p.d.Dense = !p.layout.Packed
	p.d.FirstFastest = p.d.Dense
	if p.layout.Packed {
		longest := sizes[0] - int64(gapOf(mirror))
		p.layout.Count = longest * (longest + 1) / 2
	}
	if 2*float64(p.layout.Count) > p.MostBytes() {
		p.failf(at, "the header declares %d values, and the file is too short to hold them", p.layout.Count)
	}
}

// gapOf is how far below the diagonal a packed triangle starts. That of a skew-symmetric matrix is zero, and is not listed.
func gapOf(mirror float64) uint32 {
	if mirror < 0 {
		return 1
	}
	return 0
}

// packing gives indices to the values of a lower triangle that is listed column by column.
type packing struct {
	side, gap uint32
	// column is that of the next value, from 0, and depth counts the values above it.
	column, depth uint32
}

func (p *packing) index(c *input.Chunk) {
	c.Index = make([][]uint32, 2)
	for range c.Values {
		row := p.column + p.gap + p.depth
		c.Index[0] = append(c.Index[0], row+1)
		c.Index[1] = append(c.Index[1], p.column+1)
		p.depth++
		if row+1 == p.side {
			p.column++
			p.depth = 0
		}
	}
}

// triangle adds the mirror images of a symmetric matrix's entries.
type triangle struct {
	path   string
	mirror float64
	// below and above say on which sides of the diagonal there were entries.
	below, above bool
}

func (t *triangle) complete(c *input.Chunk) error {
	for i, value := range c.Values {
		row, column := c.Index[0][i], c.Index[1][i]
		t.below = t.below || row > column
		t.above = t.above || row < column
		if row != column {
			c.Index[0] = append(c.Index[0], column)
			c.Index[1] = append(c.Index[1], row)
			c.Values = append(c.Values, t.mirror*value)
		}
	}
	if t.below && t.above {
		return fault.Invalidf("%s is marked symmetric, but has entries on both sides of the diagonal, which could count twice; mark it general", t.path)
	}
	return nil
}
