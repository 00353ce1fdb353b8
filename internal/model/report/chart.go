package report

import (
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// chartSize is the side of the square that charts are drawn in. The page stretches it to fit.
const chartSize = 1000

// palette has a colour for each component, in turn. The stylesheet gets them from here.
var palette = []color.NRGBA{
	{0x1f, 0x6f, 0xc4, 0xff}, {0xdd, 0x6b, 0x10, 0xff}, {0x12, 0x8f, 0x6b, 0xff}, {0xb5, 0x45, 0x9b, 0xff},
	{0x6a, 0x55, 0xc9, 0xff}, {0xa8, 0x83, 0x00, 0xff}, {0xcc, 0x3d, 0x45, 0xff}, {0x3f, 0x86, 0x99, 0xff},
}

var (
	inkColor  = color.NRGBA{0x3b, 0x45, 0x52, 0xff}
	gridColor = color.NRGBA{0xe3, 0xe6, 0xea, 0xff}
	zeroColor = color.NRGBA{0xb4, 0xba, 0xc2, 0xff}
)

// chart is a drawn figure. Its tick labels are HTML beside the SVG, so that they keep their size
// on any screen, pass through the template's escaping, and need no font to be measured.
type chart struct {
	Title string
	// Marks is SVG that holds shapes and no text.
	Marks template.HTML
	X, Y  []tick
}

type tick struct {
	Label string
	At    string // percent along the axis
}

// figure is a chart being put together.
type figure struct {
	plot   *plot.Plot
	layers []plot.Plotter
	x, y   []plot.Tick
}

// newFigure starts a figure whose horizontal axis runs from xMin to xMax.
func newFigure(xMin, xMax float64, ticks []plot.Tick) *figure {
	if xMax <= xMin {
		xMin, xMax = xMin-1, xMin+1
	}
	f := &figure{plot: plot.New(), x: ticks}
	f.plot.X.Min, f.plot.X.Max = xMin, xMax
	return f
}

// linearY makes the vertical axis cover zero and the given range.
func (f *figure) linearY(low, high float64) {
	f.plot.Y.Min, f.plot.Y.Max = min(low, 0), max(high, 0)
	if f.plot.Y.Max == f.plot.Y.Min {
		f.plot.Y.Max = 1
	}
}

// labelledY is linearY with ticks and a grid.
func (f *figure) labelledY(low, high float64) {
	f.linearY(low, high)
	f.grid(roundTicks(f.plot.Y.Min, f.plot.Y.Max))
}

// errorY gives the vertical axis ticks and a grid for relative errors, on a logarithmic scale if they differ widely.
func (f *figure) errorY(errors plotter.XYs) {
	_, _, low, high := plotter.XYRange(errors)
	if low <= 0 {
		f.labelledY(0, high)
		return
	}
	if high < 15*low {
		margin := max(0.08*(high-low), 1e-4*high)
		f.plot.Y.Min, f.plot.Y.Max = max(low-margin, 0), high+margin
		f.grid(roundTicks(f.plot.Y.Min, f.plot.Y.Max))
		return
	}
	first, last := int(math.Floor(math.Log10(low))), int(math.Ceil(math.Log10(high)))
	f.plot.Y.Scale = plot.LogScale{}
	f.plot.Y.Min, f.plot.Y.Max = math.Pow10(first), math.Pow10(last)
	var ticks []plot.Tick
	for power := last; power >= first; power -= 1 + (last-first)/5 {
		ticks = append(ticks, plot.Tick{Value: math.Pow10(power), Label: fmt.Sprint(math.Pow10(power))})
	}
	f.grid(ticks)
}

func (f *figure) grid(ticks []plot.Tick) {
	f.y = ticks
	for _, t := range ticks {
		if t.Value == 0 {
			f.rule(0, zeroColor)
		} else {
			f.rule(t.Value, gridColor)
		}
	}
}

func (f *figure) rule(y float64, c color.Color) {
	f.line(plotter.XYs{{X: f.plot.X.Min, Y: y}, {X: f.plot.X.Max, Y: y}}, c, 1)
}

func (f *figure) line(points plotter.XYs, c color.Color, width vg.Length) {
	f.layers = append(f.layers, &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: c, Width: width}})
}

// area shades between a curve and zero.
func (f *figure) area(points plotter.XYs, c color.NRGBA) {
	c.A = 0x26
	ring := slices.Concat(points, plotter.XYs{{X: points[len(points)-1].X}, {X: points[0].X}})
	f.layers = append(f.layers, &plotter.Polygon{XYs: []plotter.XYs{ring}, Color: c})
}

// dots draws lines of no length, whose round ends stay round when the chart is stretched.
func (f *figure) dots(points plotter.XYs, c color.Color, diameter vg.Length) {
	for _, p := range points {
		f.line(plotter.XYs{p, p}, c, diameter)
	}
}

func (f *figure) draw(title string) *chart {
	canvas := vgsvg.New(chartSize, chartSize)
	for _, layer := range f.layers {
		layer.Plot(draw.New(canvas), f.plot)
	}
	var document strings.Builder
	_, _ = canvas.WriteTo(&document) // a Builder does not fail
	// The page has its own svg element, so only the outer group is kept.
	svg := document.String()
	marks := svg[strings.Index(svg, "<g"):strings.LastIndex(svg, "</svg>")]
	return &chart{
		Title: title,
		Marks: template.HTML(marks), //nolint:gosec // Only numbers and colours went into it.
		X:     placeTicks(f.plot.X, f.x),
		Y:     placeTicks(f.plot.Y, f.y),
	}
}

func placeTicks(axis plot.Axis, ticks []plot.Tick) []tick {
	placed := make([]tick, len(ticks))
	for i, t := range ticks {
		placed[i] = tick{Label: t.Label, At: cssPercent(axis.Norm(t.Value))}
	}
	return placed
}

// roundTicks returns a few round numbers in a range.
func roundTicks(low, high float64) []plot.Tick {
	if !(high > low) {
		return []plot.Tick{{Value: low, Label: strconv.FormatFloat(low, 'g', 10, 64)}}
	}
	ticks := slices.DeleteFunc(plot.DefaultTicks{}.Ticks(low, high), plot.Tick.IsMinor)
	for i, t := range ticks {
		ticks[i].Label = strconv.FormatFloat(t.Value, 'g', 10, 64)
	}
	return ticks
}

// wholeTicks returns a few round whole numbers in a range, at a step of 1, 2 or 5 times a power of ten.
func wholeTicks(low, high float64) []plot.Tick {
	most := 6.0
	if max(-low, high) >= 1e4 {
		most = 3 // their labels are wide
	}
	step := 1.0
	for i := 0; (high-low)/step > most; i++ {
		step *= [...]float64{2, 2.5, 2}[i%3]
	}
	var ticks []plot.Tick
	for k := int64(math.Ceil(low / step)); float64(k)*step <= high; k++ {
		value := float64(k) * step
		ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'f', 0, 64)})
	}
	return ticks
}

func points(entries []entry) plotter.XYs {
	xys := make(plotter.XYs, len(entries))
	for i, e := range entries {
		xys[i] = plotter.XY{X: float64(e.row), Y: e.value}
	}
	return xys
}

// lineWidth is thinner for a curve with more detail.
func lineWidth(curve plotter.XYs) vg.Length {
	if len(curve) > 250 {
		return 1
	}
	return 2
}
